// The worker's operations, called directly, on everything that the page can open.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { operations } from '../../dist/coordinator/web/playground/worker/operations.js';
import { algorithmNames } from '../../dist/node/memory/algorithms/catalogue.js';
import { protocolNames } from '../../dist/shared/protocols/catalogue.js';
import { full, long } from '../support/checking.ts';
import { mutexlab, root, scratch } from '../support/cli.ts';
import { entryOf, library } from './support.ts';

const job = { signal: new AbortController().signal, onProgress() {} };
const subjectOf = ({ file, builtIn, isReadOnly, settings = {} }) => ({ file, builtIn, isReadOnly, settings });

/** The saved steps expect their violation, so the command succeeds only if it sees that too. */
async function expectReplay({ file }, { scenarioText }) {
  const cwd = scratch();
  writeFileSync(join(cwd, file.name), file.text);
  writeFileSync(join(cwd, 'steps.yaml'), scenarioText);
  expect(Object.values(parse(scenarioText).expect)).toContain('violated');
  const { status, stdout, stderr } = await mutexlab(['run', 'steps.yaml'], { cwd });
  expect(status, stdout + stderr).toBe(0);
}

test('every built-in is there, and every entry offers a first step', async () => {
  expect(library.flatMap(({ builtIn }) => builtIn ?? []).sort()).toEqual([...algorithmNames, ...protocolNames].sort());
  for (const entry of library.filter(({ simulation }) => simulation === undefined)) {
    const { info, error, position } = await operations.view(job, subjectOf(entry), [], true);
    expect([entry.id, error, info.warnings, position?.problem]).toEqual([entry.id, undefined, [], undefined]);
    expect(position.possible.length, entry.id).toBeGreaterThan(0);
  }
});

test.runIf(full)("the source of each editable lock gets the built-in's verdicts as a user's file", async () => {
  const locks = library.filter(({ builtIn, isReadOnly }) => algorithmNames.includes(builtIn) && !isReadOnly);
  expect(locks.length).toBeGreaterThan(15);
  for (const { id, file } of locks.filter(
    ({ id }) => long || ['peterson', 'knuth', 'bakery-no-tiebreak'].includes(id),
  )) {
    const settings = { threads: '2', entries: '2' };
    const own = await operations.check(job, { file, settings });
    const builtIn = await operations.check(job, { file, settings, builtIn: id, isReadOnly: true });
    expect([id, own.properties]).toEqual([id, builtIn.properties]);
  }
});

test.runIf(long)("the source of each protocol gets the built-in's verdicts and states as a user's file", async () => {
  for (const entry of protocolNames.map(entryOf)) {
    const { properties, states } = await operations.check(job, subjectOf(entry));
    const own = await operations.check(job, { ...subjectOf(entry), builtIn: undefined });
    expect(own, entry.id).toMatchObject({ properties, states });
  }
});

test('each example scenario gives the verdicts that its file expects', async () => {
  const examples = library.filter(({ simulation }) => simulation !== undefined);
  expect(examples.length).toBeGreaterThan(5);
  for (const entry of examples) {
    const expected = parse(readFileSync(join(root, 'examples', `${entry.title}.yaml`), 'utf8')).expect;
    const { run } = await operations.simulate(job, subjectOf(entry), entry.simulation);
    expect(run.result.properties, entry.id).toMatchObject(expected ?? { exclusion: 'holds', progress: 'holds' });
  }
});

test.each([
  ['flag-then-test', {}],
  ['test-and-set', {}],
  ['peterson', { memory: 'tso' }],
  ['ticket', { faults: 'crash:1' }],
  ['philosophers-naive', {}],
  ['semaphore-if', {}],
  ['maekawa-naive', { nodes: '2' }],
  ['misra', { nodes: '2', entries: '1', faults: 'drop:2' }],
  ['central', { nodes: '2', faults: 'duplicate:1', links: 'unordered' }],
  ['token-ring', { nodes: '2', faults: 'restart:1' }],
  ['lease', { maxDelay: '10ms', maxHold: '20ms', maxPause: '200ms' }],
])('each counterexample of %s with %o shows its violation in the scheduler', async (id, settings) => {
  const subject = subjectOf({ ...entryOf(id), settings });
  const { counterexamples } = await operations.check(job, subject);
  expect(counterexamples.length).toBeGreaterThan(0);
  for (const { title, steps, settings: size } of counterexamples) {
    const sized = { ...subject, settings: { ...settings, ...size } };
    const { position } = await operations.view(job, sized, steps, true);
    expect([position.problem, position.taken.length]).toEqual([undefined, steps.length]);
    const names = position.violated.map((name) => name.replace(/[A-Z]/, ' $&').toLowerCase());
    expect(names).toContain(/break ([a-z ]*[a-z])/.exec(title)[1]);
    const isReplayed = title === counterexamples[0].title && (full || ['peterson', 'lease'].includes(id));
    if (long || isReplayed) await expectReplay(subject, position);
    // The search finds a violation again from half way.
    const found = await operations.searchFrom(job, sized, steps.slice(0, (steps.length - 1) >> 1), true);
    expect((await operations.view(job, sized, found.steps, true)).position.violated).not.toEqual([]);
  }
});

test('the scheduler sees no violation in an unfair loop, and a search keeps to the faults of the settings', async () => {
  const violated = async (id, steps) =>
    (await operations.view(job, subjectOf(entryOf(id)), steps, true)).position.violated;
  const bothRaised = ['t0', 't0', 't1', 't1'];
  expect(await violated('flag-then-test', [...bothRaised, 't0', 't0', 't0'])).toEqual([]);
  expect(await violated('flag-then-test', [...bothRaised, 't0', 't1', 't0', 't1'])).toContain('progress');

  const central = subjectOf(entryOf('central'));
  const asked = ['request node=n1'];
  expect((await operations.searchFrom(job, central, asked, true)).sentence).toContain('found no violation');
  const lossy = { ...central, settings: { faults: 'drop:1' } };
  expect((await operations.searchFrom(job, lossy, asked, true)).steps).toEqual([
    ...asked,
    'drop from=n1 to=n0 type=request',
  ]);
  const cutShort = { ...central, settings: { entries: 'forever', nodes: '5', maxStates: '10' } };
  expect((await operations.searchFrom(job, cutShort, asked, true)).sentence).toContain('proves nothing');
});

test('steps that the code no longer allows end early, with the reason', async () => {
  const { position } = await operations.view(
    job,
    subjectOf(entryOf('central')),
    ['request node=n1', 'exit node=n1'],
    true,
  );
  expect([position.taken.length, position.problem]).toEqual([1, expect.stringContaining('Step 2 is not possible')]);
});

test('a node starves only in a loop that is fair to it, and that loop replays', async () => {
  const { name, text } = entryOf('challenge-9').file;
  const refusal = "if (message.type === 'request' && state.taken && from > 0) node.send(from, { type: 'no' });";
  const retry = "if (message.type === 'no') node.send(0, { type: 'request' });";
  const file = { name, text: text.replace("if (message.type === 'request'", `${refusal}\n${retry}\n$&`) };
  const subject = { file, settings: {} };
  const positionAfter = async (steps) => (await operations.view(job, subject, steps, true)).position;
  const deliver = (from, to, type) => `deliver from=n${from} to=n${to} type=${type}`;
  const n1Enters = ['request node=n1', deliver(1, 0, 'request'), deliver(0, 1, 'grant')];
  const refused = [...n1Enters, 'request node=n2', deliver(2, 0, 'request'), deliver(0, 2, 'no')];
  expect((await positionAfter(refused)).violated).toEqual([]);
  const position = await positionAfter([...refused, 'exit node=n1', deliver(1, 0, 'release'), ...n1Enters]);
  expect([position.violated, position.loopStart]).toEqual([['eventualEntry'], 4]);
  await expectReplay(subject, position);
});
