// Locks as users write them, with plain loops.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { checkThreads } from '../../../dist/coordinator/check/threads/check.js';
import { loadAlgorithm } from '../../../dist/node/user-code/algorithm-loader.js';
import { allHold, long, sampled } from '../../support/checking.ts';
import { root } from '../../support/cli.ts';
import { checkFile, fileWith } from './own-file.ts';

const flags = "const flag = memory.words('flag', threads), turn = memory.word('turn');";
const lowerFlag = 'unlock(me) { flag[me].store(0); }';

const rewrites = {
  peterson: `${flags} return { ${lowerFlag}, lock(me) {
    flag[me].store(1); turn.store(1 - me);
    while (flag[1 - me].load() === 1 && turn.load() !== me);
  } };`,
  dekker: `${flags} return { unlock(me) { turn.store(1 - me); flag[me].store(0); }, lock(me) {
    flag[me].store(1);
    while (flag[1 - me].load()) {
      if (turn.load() === me) continue;
      flag[me].store(0);
      while (turn.load() !== me) {}
      flag[me].store(1);
    }
  } };`,
  courtesy: `${flags} return { ${lowerFlag}, lock(me) {
    for (;;) { flag[me].store(1); if (!flag[1 - me].load()) break; flag[me].store(0); }
  } };`,
  alternation: `${flags} return { lock(me) { do {} while (turn.load() !== me) }, unlock: (me) => turn.store(1 - me) };`,
  'test-and-test-and-set': `const locked = memory.word('locked'); return {
    lock() { do { while (locked.load()); } while (locked.exchange(1)); }, unlock: () => locked.store(0) };`,
  filter: `const level = memory.words('level', threads), last = memory.words('last', threads);
    return { unlock: (me) => level[me].store(0), lock(me) {
      for (let stage = 1; stage < threads; stage++) {
        level[me].store(stage); last[stage].store(me);
        while (last[stage].load() === me && level.some((word, other) => other !== me && word.load() >= stage)) {}
      }
    } };`,
  knuth: `${flags} const below = (i) => (i + threads - 1) % threads; return {
    lock(me) {
      again: for (;;) {
        flag[me].store(1);
        for (let j = turn.load(); j !== me; ) j = flag[j].load() === 0 ? below(j) : turn.load();
        flag[me].store(2);
        for (const [j, word] of flag.entries()) if (j !== me && word.load() === 2) continue again;
        return turn.store(me);
      }
    },
    unlock(me) { turn.store(below(me)); flag[me].store(0); } };`,
  mutex: `const state = memory.word('state'); return {
    lock() { if (state.compareExchange(0, 1) !== 0) while (state.exchange(2) !== 0) state.wait(2); },
    unlock() { if (state.exchange(0) === 2) state.notify(1); } };`,
};

test.each(sampled(4, Object.keys(rewrites)))(
  'a plain rewrite of %s has the verdicts of the built-in lock',
  async (name) => {
    const builtIn = await checkThreads(await loadAlgorithm(name));
    const rewrite = await checkFile(
      fileWith(rewrites[name], '', `threads: ${Number.parseInt(builtIn.bounds[0], 10)},`),
    );
    expect(rewrite.properties).toEqual(builtIn.properties);
    expect(rewrite.findings.json.overtaking).toBe(builtIn.findings.json.overtaking);
    expect(rewrite.states).toBeLessThanOrEqual(3 * builtIn.states);
  },
);

test('a plain ticket lock holds for a fixed number of entries', async () => {
  const body = `const next = memory.word('next'), serving = memory.word('serving');
    return { lock() { const mine = next.add(1); while (serving.load() !== mine); }, unlock() { serving.add(1); } };`;
  expect((await checkFile(fileWith(body, '', ''), { entries: 2 })).properties).toEqual(allHold);
});

const locksFolder = join(root, 'node/memory/algorithms/locks');
const copied = long
  ? readdirSync(locksFolder).filter((name) => name !== 'dijkstra-flags.ts')
  : sampled(1, ['ticket.ts', 'dijkstra.ts']);

test.each(copied)("the source of %s has the same verdicts when it is loaded as a user's file", async (file) => {
  const options = { threads: 2, entries: file.startsWith('backoff') ? 2 : undefined };
  const builtIn = await checkThreads(await loadAlgorithm(file.replace('.ts', '')), options);
  const copy = await checkThreads(await loadAlgorithm(join(locksFolder, file)), options);
  expect(copy.properties).toEqual(builtIn.properties);
});

describe('what a thread remembers', () => {
  const locked = "const locked = memory.word('locked'); const unlock = () => locked.store(0);";

  test.each([
    ['a for loop', 'lock() { for (let tries = 0; tries < 40; tries++) if (locked.exchange(1) === 0) return; }'],
    ['a while loop', 'lock() { let left = 9; while (locked.exchange(1) === 1 && --left > 0); }'],
    ['a closure', 'lock() { const tired = ((n) => () => ++n > 5)(0); while (locked.exchange(1) === 1 && !tired()); }'],
    ['an array', 'lock() { const log = []; while (locked.exchange(1) === 1 && log.push(0) < 5); }'],
    ['an iterator', 'lock() { for (const _ of [0, 0, 0, 0]) if (locked.exchange(1) === 0) break; }'],
    ['a callback', 'lock() { [0, 0, 0, 0].some(() => locked.exchange(1) === 0); }'],
    ['recursion', 'lock(me, left = 4) { if (locked.exchange(1) === 1 && left > 0) this.lock(me, left - 1); }'],
    ['a hidden variable', 'lock() { for (let i = 0; i < 4; i++) { const i = locked.exchange(1); if (!i) return; } }'],
    ["a function's property", 'lock() { unlock.n = 0; while (locked.exchange(1) === 1 && ++unlock.n < 5); }'],
  ])('a lock that counts its tries in %s, and then gives up, breaks exclusion', async (_, lock) => {
    const { properties } = await checkFile(fileWith(`${locked} return { unlock, ${lock} };`));
    expect(properties).toMatchObject({ exclusion: 'violated', progress: 'holds' });
  });

  const skipsThird = `${locked} return { unlock, lock() { if (isThird()) return; while (locked.exchange(1)); } };`;

  test.each([
    ['a variable of the module', 'let n = 0; const isThird = () => (n = (n + 1) % 3) === 0;'],
    [
      'an object of the module',
      'const o = { in: { n: 0 } }; function isThird() { return (o.in.n = (o.in.n + 1) % 3) === 0; }',
    ],
    [
      'a private field',
      'class C { #n = 0; next() { return (this.#n = (this.#n + 1) % 3); } } const c = new C(), isThird = () => !c.next();',
    ],
    [
      'a static field',
      'class C { static n = 0; static get third() { return (C.n = (C.n + 1) % 3) === 0; } } const isThird = () => C.third;',
    ],
    ['a Set', 'const s = new Set(); const isThird = () => s.add(s.size).size === 3 && !s.clear();'],
    [
      'a bound function',
      'const isThird = function () { return (this[0] = (this[0] + 1) % 3) === 0; }.bind(new Uint8Array(1));',
    ],
    ['an import', "import { isThird } from './count.ts';"],
    ['a namespace', "import * as count from './count.ts'; const isThird = () => count.isThird();"],
    ['a CommonJS module', "import count from './count.cjs'; const isThird = () => count.isThird();"],
  ])('a lock that counts its entries in %s fails only at the third', async (_, head) => {
    const files = {
      'mine.mjs': fileWith(skipsThird, head),
      'count.ts': 'let n: number = 0; export function isThird(): boolean { return (n = (n + 1) % 3) === 0; }',
      'count.cjs': 'exports.n = 0; exports.isThird = () => (exports.n = (exports.n + 1) % 3) === 0;',
    };
    expect((await checkFile(files)).properties.exclusion).toBe('violated');
    expect((await checkFile(files, { entries: 2 })).properties.exclusion).toBe('holds');
  });

  const clh = (recycled: string): string => `
    const busy = memory.words('busy', threads + 1), tail = memory.word('tail', { initial: threads });
    let node, predecessor;
    return {
      lock(me) {
        node ??= me;
        busy[node].store(1);
        predecessor = tail.exchange(node);
        while (busy[predecessor].load() === 1) {}
      },
      unlock() { busy[node].store(0); node = ${recycled}; },
    };`;

  test('the CLH lock, which keeps a queue node between entries, is right only if it takes over the node ahead', async () => {
    expect((await checkFile(fileWith(clh('predecessor'), '', ''))).properties).toEqual(allHold);
    expect((await checkFile(fileWith(clh('node')))).properties.progress).toBe('violated');
  });

  test('a variable is never shared, so it cannot be a lock', async () => {
    const body = 'return { lock() { while (held); held = true; }, unlock() { held = false; } };';
    expect((await checkFile(fileWith(body, 'let held = false;'))).properties.exclusion).toBe('violated');
  });
});

test('each step names its file and line, also in an import', async () => {
  const files = {
    'mine.ts': `import { waitFor } from './wait.mjs';
      export default { name: 'mine', threads: 2, create(memory: any) {
        const locked = memory.word('locked');
        return {
          lock(): void {
            waitFor(locked);
            locked
              .store(1);
          },
          unlock: () => locked.store(0),
        };
      } };`,
    'wait.mjs': 'export function waitFor(word) {\n  while (word.load() === 1) {}\n}',
  };
  const [{ stem }] = (await checkFile(files)).counterexamples;
  expect(stem.filter((step) => step.startsWith('t0')).map((step) => step.replace(/\(.*[\\/]/, '('))).toEqual([
    't0 asks for the lock  (mine.ts:5)',
    't0 reads locked = 0  (wait.mjs:2)',
    't0 writes locked = 1; enters the critical section  [locked 0 → 1]  (mine.ts:8)',
  ]);
});

test("a lock's own assertions are judged", async () => {
  const body = `const locked = memory.word('locked'); return { unlock: () => locked.store(0),
    lock() { let waited = false; while (locked.exchange(1)) waited = true; memory.assert(!waited, 'nobody waits'); } };`;
  expect((await checkFile(fileWith(body))).properties).toMatchObject({ exclusion: 'holds', invariant: 'violated' });
});

test('a terminated thread is cleaned up by ownerDied', async () => {
  const withCleanUp = rewrites.peterson.replace('return {', 'return { ownerDied: (dead) => flag[dead].store(0),');
  expect((await checkFile(fileWith(withCleanUp), { crashes: 1 })).properties).toEqual(allHold);
  expect((await checkFile(fileWith(rewrites.peterson), { crashes: 1 })).properties.progress).toBe('violated');
});

test.each([
  ['peterson-fenced.mjs', { memory: 'tso' }, allHold],
  ['mcs.ts', {}, allHold],
  ['lamport-fast.mjs', {}, { ...allHold, eventualEntry: 'violated' }],
  ['water.mjs', {}, { invariant: 'holds', progress: 'holds' }],
  ['smokers.mjs', {}, { invariant: 'holds', progress: 'violated' }],
  ['lost-wake-up.mjs', {}, { invariant: 'holds', progress: 'violated' }],
])('the example %s has the verdicts that its comment gives', async (file, options, properties) => {
  const path = join(root, 'examples/threads', file);
  expect(readFileSync(path, 'utf8')).toContain(`mutexlab check examples/threads/${file}`);
  expect((await checkThreads(await loadAlgorithm(path), options)).properties).toEqual(properties);
});
