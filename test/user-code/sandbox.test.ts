import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkProtocol } from '../../dist/coordinator/check/messages/check.js';
import { loadProtocol } from '../../dist/node/user-code/loader.js';
import { full } from '../support/checking.ts';
import { allHold, run } from '../support/run.ts';
import { centralLock, project } from './support.ts';

const file = (parts, files = {}) => project({ 'mine.mjs': centralLock(parts), ...files });
const notesOf = async (scenario) =>
  (await run({ nodes: 2, entries: 2, ...scenario })).of('note').map(({ text }) => text);

test.for([
  'Date.now()',
  '+new Date()',
  'globalThis.Date.now()',
  'captured()',
  'performance.now()',
  'hooks.now()',
  'Number(process.hrtime.bigint()) / 1e6',
  'process.hrtime()[0] * 1e3 + process.hrtime()[1] / 1e6',
  'process.uptime() * 1e3',
])('in sim, %s is the clock of its node', async (clock) => {
  const top = `import { performance as hooks } from 'perf_hooks'; const captured = Date.now, start = ${clock};`;
  const protocol = file({ top, release: `node.note(JSON.stringify([${clock} - start, node.now()]))` });
  const pairs = (await notesOf({ protocol, hold: '7s', latency: '1ms' })).map((text) => JSON.parse(text));
  expect(pairs.at(-1)[1]).toBeGreaterThan(28_000);
  for (const [elapsed, now] of pairs) expect(Math.abs(elapsed - now)).toBeLessThan(1);
});

test.for([
  'Math.random()',
  'atLoad',
  'crypto.randomUUID()',
  'crypto.getRandomValues(new Uint32Array(2)).join()',
  'randomInt(1, 1e9)',
  "nodeCrypto.randomBytes(8).toString('hex')",
])('in sim, %s follows the seed, and differs between nodes', async (draw) => {
  const top = "import nodeCrypto, { randomInt } from 'node:crypto'; const atLoad = Math.random();";
  const protocol = file({ top, init: `node.note(${draw})` });
  const first = await notesOf({ protocol, seed: 1 });
  expect(await notesOf({ protocol, seed: 1 })).toEqual(first);
  expect(new Set([...first, ...(await notesOf({ protocol, seed: 2 }))]).size).toBe(4);
});

const ask = "node.send(0, { type: 'ask' })";
const deferred = [
  ['setTimeout', `try { return void setTimeout(() => ${ask}, 1).unref(); } catch {}`],
  ['setImmediate', `return void globalThis.setImmediate(() => ${ask})`],
  ['setTimeout', `return void timers.setTimeout(() => ${ask})`],
  ['timers/promises.setTimeout', `return void sleep(1).then(() => ${ask})`],
  ['queueMicrotask', `return queueMicrotask(() => ${ask})`],
  ['process.nextTick', `return process.nextTick(() => ${ask})`],
  ['a promise', `return void Promise.resolve().then(() => ${ask})`],
  ['a promise', `return void Promise?.resolve().then(() => ${ask})`],
  ['await', `return void (async () => { await null; ${ask}; })()`],
  ['fs.stat', `return fs.stat('.', () => ${ask})`],
];
const imports =
  "import fs from 'fs'; import timers from 'timers'; import { setTimeout as sleep } from 'timers/promises';";

test.for(deferred)('sim and check refuse %s with its line', async ([name, request]) => {
  const protocol = file({ top: imports, request });
  const reason = new RegExp(`it used ${name}, .*node\\.setTimer.*\\(line 5\\)`);
  expect(await run({ protocol, nodes: 2 })).toMatchObject({ ending: 'failed', text: expect.stringMatching(reason) });
  expect((await checkProtocol(await loadProtocol(protocol), { nodes: 2 })).explanation.join()).toMatch(reason);
});

test.runIf(full)('real processes run all of those, and act on a late enter', async () => {
  const request = `switch (state.turn++) { ${deferred.map(([, code], turn) => `case ${turn}: ${code};`).join(' ')} }`;
  const text = centralLock({ top: imports, init: 'state.turn = 0', request });
  const protocol = project({
    'mine.mjs': text
      .replace('return node.enter()', 'return void setImmediate(() => node.enter())')
      .replace('.unref()', ''),
  });
  const result = await run({ protocol, engine: 'process', nodes: 2, entries: deferred.length });
  expect([result.properties, result.entries]).toEqual([allHold, 2 * deferred.length]);
});

test.for([
  [{ top: 'setInterval(() => {}, 1e6).unref();' }, /loading the file .* setInterval.*\(line 1\)/],
  [
    { request: 'return', members: 'waitingFor(state, node) { node.enter(); return []; }' },
    /node\.enter\(\) when no handler was running.*\(line 13\)/,
  ],
  [{ request: 'process.exit(0)' }, /process\.exit.*\(line 5\)/],
  [{ request: 'for (const end = Date.now() + 5; Date.now() < end; );' }, /waits for Date\.now\(\) to change/],
  [{ request: 'misspelt++' }, /misspelt is not defined \(line 5\)/],
])('sim gives no verdict on %j', async ([parts, reason]) => {
  const text = await run({ protocol: file(parts), nodes: 2 }).then(
    ({ text }) => text,
    ({ message }) => message,
  );
  expect(text).toMatch(reason);
});

test('a second run sees an edit of an import', async () => {
  const protocol = file(
    { top: "import word from './word.mjs';", init: 'node.note(word)' },
    { 'word.mjs': "export default 'old';" },
  );
  expect(await notesOf({ protocol })).toEqual(['old', 'old']);
  writeFileSync(join(protocol, '../word.mjs'), "export default 'new';");
  expect(await notesOf({ protocol })).toEqual(['new', 'new']);
});

test('an unknown member gets a warning, unless the protocol uses it itself', async () => {
  const members = 'recieve() {}, capacity: 2, helper() {}';
  const { warnings } = await loadProtocol(file({ members, request: 'this.helper()' }));
  expect(warnings).toEqual([
    'mine has an unknown member "recieve", which is ignored. Did you mean "receive"?',
    expect.stringMatching(/"capacity", which is ignored\. A protocol's members are name, init/),
  ]);
});

test.for([
  ["node.enter('7')", 'a token must be a finite number'],
  ['node.store(new Set())', 'it stored a value that is not plain data: found a Set'],
  ["node.store('x'.repeat(2e6))", 'it stored more than 1 MB'],
  ['node.clearTimer()', "a timer's name must be a string"],
  ['node.params.ttl = 1', 'not extensible'],
])('%s is refused', async ([request, reason]) => {
  expect((await run({ protocol: file({ request }), nodes: 2 })).text).toContain(reason);
});

test.for(['none', 'retransmit', 'regroup'])(
  'lost, tokens and timers pass through the recovery %s',
  async (recovery) => {
    const faults = recovery === 'regroup' ? ['crash node=n2 at=30ms'] : [];
    const scenario = { protocol: 'lease', nodes: 3, recovery, faults, hold: '1s', duration: '3s' };
    const result = await run({ ...scenario, params: { ttl: '50ms', margin: '20ms' } });
    expect([result.properties.exclusion, result.epochs.length]).toEqual(['holds', faults.length]);
    expect(result.of('lost').length).toBeGreaterThan(20);
    expect(result.of('enter').at(-1).token).toBeGreaterThan(10);
  },
);
