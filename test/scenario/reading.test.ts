import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { fromJSONSchema } from 'zod';
import { readScenarioFile } from '../../dist/coordinator/scenario/file.js';
import { resolveExperiment } from '../../dist/coordinator/scenario/resolve.js';
import { settingsOf } from '../../dist/coordinator/scenario/settings.js';
import { scenarioJsonSchema } from '../../dist/shared/scenario/keys.js';
import { root, scratch } from '../support/cli.ts';
import { fixture } from '../support/run.ts';

async function read(content, flags = {}) {
  const path = join(scratch(), 'run.yaml');
  writeFileSync(path, content);
  return (await resolveExperiment(readScenarioFile(path), settingsOf(flags))).scenario;
}

const clean = `# Café – a comment
protocol: ricart-agrawala
nodes: 3
threads: 2
localLock: mutex
entries: 2000
hold: 5ms
think: 1500ms
fencing: false
seed: 7
faults:
  - drop type=reply from=n1,n2 rate=0.2 after=20
expect:
  progress: violated
`;

const replace = (from, to) => {
  if (!clean.includes(from)) throw new Error(`the clean file has no "${from}"`);
  return clean.replace(from, to);
};
const fault = 'drop type=reply from=n1,n2 rate=0.2 after=20';

test('the clean file resolves every key', async () => {
  expect(await read(clean)).toMatchObject({
    version: 1,
    protocol: 'ricart-agrawala',
    engine: 'process',
    nodes: 3,
    threads: 2,
    localLock: 'mutex',
    batch: 1,
    entries: 2000,
    duration: null,
    load: 'heavy',
    hold: '5ms',
    think: '1500ms',
    latency: '0',
    work: null,
    recovery: 'none',
    fencing: false,
    seed: 7,
    faults: [fault],
    expect: { progress: 'violated' },
  });
});

test.for([
  ['a byte-order mark', `\uFEFF${clean}`],
  ['UTF-16 LE', iconv.encode(clean, 'utf-16le', { addBOM: true })],
  ['UTF-16 BE', iconv.encode(clean, 'utf-16be', { addBOM: true })],
  ['UTF-16 without a mark', iconv.encode(clean, 'utf-16le')],
  ['Windows-1252', iconv.encode(replace('ricart-agrawala', 'Ricart–Agrawala'), 'windows-1252')],
  ['CRLF', clean.replaceAll('\n', '\r\n')],
  ['CR', clean.replaceAll('\n', '\r')],
  ['no-break spaces', clean.replace(/(?<=: ?|^ ?|-) /gm, '\u00a0')],
  ['wide letters', replace('ricart-agrawala', 'ＲＡ')],
  ['upper case', clean.toUpperCase()],
  ['local-lock', replace('localLock', 'local-lock')],
  ['local_lock', replace('localLock', 'local_lock')],
  ['Local Lock', replace('localLock', 'Local Lock')],
  ['a quoted number', replace('nodes: 3', 'nodes: "3"')],
  ['3.0', replace('nodes: 3', 'nodes: 3.0')],
  ['2 000', replace('2000', '2\u202f000')],
  ['2_000', replace('2000', '2_000')],
  ['5 ms', replace('5ms', '5 ms')],
  ['5000µs', replace('5ms', '5000µs')],
  ['1,5s', replace('1500ms', '1,5s')],
  ['1.5 seconds', replace('1500ms', '1.5 seconds')],
  ['an en dash', replace('ricart-agrawala', 'Ricart–Agrawala')],
  ['RA', replace('ricart-agrawala', 'RA')],
  ['no', replace('false', 'no')],
  ['empty values', `${clean}batch:\nwork: ""\nlatency: ~\nduration: null\n`],
  ['a loosely typed fault', replace(fault, 'Drop  AFTER = 20, Rate=20% from=N1, 2 type=Reply')],
  ['a fault as a mapping', replace(fault, '{ kind: drop, type: reply, from: [n1, n2], rate: "0,2", after: 20 }')],
  ['one fault without a list', replace(`\n  - ${fault}`, ` ${fault}`)],
  ['an empty item', replace(fault, `${fault}\n  -`)],
  ['a $schema', `$schema: scenario.schema.json\n${clean}`],
])("%s gives the clean file's result", async ([, content]) => {
  expect(await read(content)).toEqual(await read(clean));
});

test('a resolved scenario, saved as JSON, reads back as itself', async () => {
  for (const flags of [{}, { duration: '250us' }]) {
    const scenario = await read(clean, flags);
    expect(await read(JSON.stringify(scenario, null, '\t'))).toEqual(scenario);
  }
});

test('flags win, and a duration replaces the entries of the file', async () => {
  expect(await read(clean, { nodes: '4', duration: '2s', faults: ['none'] })).toMatchObject({
    nodes: 4,
    entries: null,
    duration: '2s',
    faults: [],
  });
});

const workload = `protocol: lease
params: { TTL: 2s }
warmup: 0.5 s
rate: 2,5/s
hot: 80%
hold: 1 ms .. 5 ms
latency: ~5ms
faults: [clock node=Random jump=−2s every=5s]
`;

test('the workload keys are saved in one form, which reads back as itself and fits the JSON Schema', async () => {
  const scenario = await read(workload);
  expect(scenario).toMatchObject({
    params: { ttl: '2s' },
    warmup: '500ms',
    load: 'poisson',
    rate: 2.5,
    hot: 0.8,
    hold: '1ms..5ms',
    latency: '~5ms',
    faults: ['clock node=random jump=-2s every=5s'],
  });
  expect(await read(JSON.stringify(scenario))).toEqual(scenario);
  const schema = fromJSONSchema(scenarioJsonSchema());
  const fits = (value) => schema.safeParse(value).success;
  expect([scenario, await read(clean), { ...scenario, hold: '~1ms..5ms' }].map(fits)).toEqual([true, true, false]);
});

test('a flag replaces only the params that it names', async () => {
  const file = `protocol: ${fixture('protocols/runtime-probe.mjs')}\nparams: { losses: 3, tick: 1s }`;
  expect((await read(file, { params: ['tick=2s'] })).params).toEqual({ losses: '3', tick: '2s' });
});

test('a path is relative to the file that names it', async () => {
  const folder = join(scratch(), 'dossier à part');
  mkdirSync(folder);
  writeFileSync(join(folder, 'mine.mjs'), readFileSync(fixture('protocols/greedy.mjs')));
  writeFileSync(join(folder, 'run.yaml'), 'protocol: ./mine.mjs');
  const { protocol, scenario } = await resolveExperiment(readScenarioFile(join(folder, 'run.yaml')));
  expect([protocol.name, scenario.protocol]).toEqual(['greedy', join(folder, 'mine.mjs')]);
});

describe('a refusal gives the line and the cause', () => {
  const bomb = [
    'a: &a [x, x, x, x, x, x, x, x, x]',
    ...[...'bcdefgh'].map((name, i) => `${name}: &${name} [${`*${'abcdefg'[i]}, `.repeat(9)}]`),
  ];
  test.for(
    [
      [replace('nodes', 'nodse'), ':3: unknown key "nodse". Did you mean "nodes"?'],
      [`${clean}colour:\n`, ':15: unknown key "colour"'],
      [`${clean}local_lock: mutex\n`, /:15: localLock is given twice, first at .*:5$/],
      [
        replace('ricart-agrawala', 'ricard-agrawal'),
        ':2: protocol: unknown protocol "ricard-agrawal". Did you mean "ricart-agrawala"?',
      ],
      [replace('mutex', 'mutx'), ':5: localLock: unknown lock "mutx". Did you mean "mutex"?'],
      [replace('2000', '2,000'), ':6: entries: "2,000" could mean 2000 or 2'],
      [replace('2000', '2.000'), ':6: entries: "2.000" could mean 2000 or 2'],
      [replace('1500ms', '1,500s'), ':8: think: "1,500" could mean 1500 or 1.5'],
      [replace('5ms', '5'), ':7: hold: "5" needs a unit, such as 5ms or 5s'],
      [replace('5ms', '-5ms'), ':7: hold: a duration cannot be negative'],
      [replace('nodes: 3', 'nodes: 0'), ':3: nodes: expected a whole number from 1 to 2,000, but found "0"'],
      [replace('nodes: 3', 'nodes: 129'), ':3: nodes: the process engine runs at most 128 nodes'],
      [replace('nodes: 3', 'nodes: [3]'), ':3: nodes: expected a single value, but found a list'],
      [replace('threads: 2', 'threads: 65'), ':4: threads: expected a whole number from 1 to 64'],
      ['nodes: 64\nthreads: 9', ':2: threads: 64 nodes × 9 threads is more than the limit of 512'],
      ['threads: 3\nlocalLock: peterson', ':2: localLock: peterson works for at most 2 threads'],
      ['threads: 2\nengine: sim\nlocalLock: single-flag', ':3: localLock: sim models a correct local lock'],
      [
        replace('type=reply', 'type=replay'),
        ':12: unknown message type "replay". Did you mean "reply"? Choose from: request, reply.',
      ],
      [replace('n1,n2', 'n3'), ':12: there is no n3; the cluster runs from n0 to n2'],
      [replace('rate=0.2', 'rate=2'), ':12: rate: expected a rate from 0 to 1'],
      [replace('rate=0.2', 'at=1s'), ':12: give at or after, not both'],
      [replace('rate=0.2', 'by=1s'), ':12: unknown drop key "by"'],
      [replace(fault, 'drop ping'), ':12: expected key=value after drop, but found "ping"'],
      [replace(fault, 'kill node=n1'), ':12: "crash" kills a node'],
      [replace('type=reply', 'type=ack'), ':12: "ack" is a message of recovery, which needs recovery: retransmit'],
      [replace(fault, 'crash'), ':12: crash needs a node'],
      [replace(fault, 'partition groups=n0,n1/n1'), ':12: n1 is in two groups'],
      ['faults: [kill-thread node=n0]', ':1: kill-thread needs threads of 2 or more'],
      [replace('violated', 'broken'), ':13: expect: unknown verdict "broken"'],
      [replace('  - drop', '\t- drop'), ':12: indent with spaces, not tabs'],
      ['nodes:5', ':1: expected lines such as "nodes: 5"'],
      [replace('nodes: 3', 'nodes:3'), ':3: expected "key: value", with a space after the colon'],
      ['load: poisson', ':1: load: poisson needs a rate'],
      ['load: light\nrate: 5', ':2: rate: it needs the poisson load, not light'],
      ['rate: 0', ':1: rate: expected a number from 0.001 to 1,000,000'],
      ['rate: 5\nthink: 1ms', ':2: think: under the poisson load, the rate alone decides'],
      ['hot: 0.8', ':1: hot: it needs the poisson or random load, not heavy'],
      ['rate: 5\nhot: 80', ':2: hot: expected a share from 0 to 1'],
      ['hold: 5ms..1ms', ':1: hold: the range "5ms..1ms" must begin with its shorter time'],
      ['hold: 1..5ms', ':1: hold: "1" needs a unit'],
      ['latency: 1ms...5ms', ':1: latency: expected a range such as 1ms..5ms'],
      ['params: { ttl: 1s }', ':1: params: ricart-agrawala has no params, but "ttl" is given'],
      ['protocol: lease\nparams: { tll: 1s }', ':2: params: unknown param "tll". Did you mean "ttl"?'],
      ['protocol: lease\nparams: { ttl: 100 }', ':2: params: ttl: "100" needs a unit'],
      ['protocol: lease\nparams: ttl', ':2: params: expected a pair such as ttl=2s'],
      ['faults: [clock node=n0]', ':1: clock needs a jump or a drift'],
      ['faults: [clock node=n0 drift=-1]', ':1: drift: expected a fraction above -1'],
      ['faults: [drop every=0]', ':1: every must be at least 1ms'],
      ['# nothing\n', 'it is empty'],
      ['shiny: true\nversion: 2', ':2: version: this is scenario format 2, but this mutexlab reads up to 1'],
      ['protocol: missing.ts', /:1: protocol: there is no file .*missing\.ts/],
      [Buffer.from([0x50, 0x4b, 3, 4, 0, 0]), 'this is not a text file'],
      [`# ${'x'.repeat(1_000_000)}`, 'larger than the limit of 1,000,000 bytes'],
      [`faults: ${'['.repeat(900_000)}`, ':1: it is nested deeper than the limit of 16 levels'],
      [`faults:\n${'- '.repeat(400_000)}`, ':2: it is nested deeper than the limit of 16 levels'],
      [
        Array.from({ length: 900 }, (_, depth) => `${' '.repeat(depth)}a:`).join('\n'),
        'nested deeper than the limit of 16 levels',
      ],
      ['faults: &loop [*loop]', 'nested deeper than the limit of 16 levels'],
      [bomb.join('\n'), 'more than the limit of 100 aliases'],
    ].map(([content, message]) => ({ content, message })),
  )('$message', async ({ content, message }) => {
    const error = await read(content).catch((thrown) => thrown);
    expect(error.name).toBe('InputError');
    expect(error.message).toMatch(message);
    expect(error.message).toMatch(/^[^\n]*run\.yaml[^\n]*$/);
  });
});

test('the published JSON Schema is that of the keys; "vitest run -u" rewrites it', async () => {
  await expect(`${JSON.stringify(scenarioJsonSchema(), null, 2)}\n`).toMatchFileSnapshot(
    join(root, 'docs/scenario.schema.json'),
  );
});
