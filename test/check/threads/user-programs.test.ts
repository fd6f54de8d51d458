// Programs and barriers as users write them, and the code that the checker must refuse.
import { describe, expect, test } from 'vitest';
import { buildModel, settingsToCheck } from '../../../dist/coordinator/check/threads/build-model.js';
import { confirmOnFreshCode } from '../../../dist/coordinator/check/threads/confirm.js';
import { explainGrowth } from '../../../dist/coordinator/check/threads/explain-growth.js';
import { findingsOf } from '../../../dist/coordinator/check/threads/findings.js';
import { searchForViolations } from '../../../dist/coordinator/check/threads/violations.js';
import { loadAlgorithm } from '../../../dist/node/user-code/algorithm-loader.js';
import { sampled } from '../../support/checking.ts';
import { checkFile, fileWith, save, wordsOf } from './own-file.ts';

async function searchFile(text: string, options: object, given = {}) {
  const algorithm = await loadAlgorithm(save(text));
  const model = buildModel(algorithm, settingsToCheck(algorithm, given), options);
  return { model, ...(await searchForViolations(model, {}, Infinity)) };
}

describe('merging histories loses no outcome', () => {
  // The reader can see 0 or 1 at each load, and tells what it has made of them.
  const program = (reader: string): string =>
    fileWith(`const x = memory.word('x'), out = memory.word('out'), box = memory.monitor('box');
      const read = () => x.load(), idle = () => { x.load(); };
      function reader() { ${reader} }
      return { run(me) { if (me === 0) out.store(reader()); else for (const v of [1, 0, 1]) x.store(v); } };`);

  test.each([
    'return 4 * read() + 2 * read() + read()',
    'return [read(), idle(), read()].reduce((sum, bit) => 2 * sum + (bit ?? read()), 0)',
    'const set = (o) => { o.n = read(); o = null; idle(); }; let o = { n: 0 }; return [o, set(o), (o = null)][0].n',
    'let a = { n: 1 }, b = { n: 1 }; const swap = () => { if (read()) [a, b] = [b, a]; idle(); return 2; }; a.n = swap(); return a.n',
    'const cell = () => { let n = 0; return [() => n++, () => n]; }; let [up, get] = cell(); if (read()) [, get] = cell(); idle(); up(); return get()',
    'try { return read(); } finally { idle(); for (let i = 0; i < 2; i++) idle(); }',
    'try { try { if (read()) throw 7; } finally { idle(); } return 1; } catch (thrown) { idle(); return thrown; }',
    'let sum = 0; for (const bit of [read(), read()]) { idle(); sum = 2 * sum + bit; } return sum',
    'let sum = 0; for (const key in read() ? { 1: 0, 2: 0 } : { 1: 0, 3: 0 }) { idle(); sum += Number(key); } return sum',
    'let n = 0; for (const [, o] of Array(2).fill({ n: 0 }).entries()) { n = o.n; o.n = read(); idle(); } return n',
    'const n = read(); { const n = 5; idle(); idle(n); } return n',
    'var n = read(); switch (read()) { case 0: idle(); case 1: idle(); n += 2; break; default: n = 9 } return n',
    'const f = (a = read(), { b } = { b: read() }) => { idle(); return 2 * a + b; }; return f()',
    'class A { n = read(); constructor() { idle(); } } class B extends A { constructor() { super(); this.m = read(); idle(); } } const b = new B(); idle(); return 2 * b.n + b.m',
    'function f() { idle(); return arguments[0]; } return f(read())',
    'const o = {}; for (const key of read() ? "ab" : "ba") o[key] = 0; idle(); return Object.keys(o)[0] === "a"',
    'let n = 0; const m = box.run(() => { n = read(); return { m: read() }; }); idle(); return 2 * n + m.m',
    'let n; memory.await(() => (n = read()) >= 0, () => {}); idle(); return n',
    'const f = read() ? () => 1 : () => 2; idle(); return f?.()',
    'const n = read()\n const g = function again(k) { return k ? again(k - 1) : (idle(), n) }\n return(g(2, /* , */))',
  ])('%s', async (reader) => {
    const outcomes = async (exact: boolean) => {
      const { model, graph } = await searchFile(program(reader), { exact });
      return findingsOf(model, graph).json.finalStates;
    };
    const expected = await outcomes(true);
    expect(expected.length).toBeGreaterThan(1);
    expect(await outcomes(false)).toEqual(expected);
  });

  test('a replay on fresh code notices histories that were merged wrongly', async () => {
    const algorithm = await loadAlgorithm(save(program('const n = read(); idle(); return n')));
    const forgetful = {
      ...algorithm,
      follow: (machine, settings, continuation) => {
        const snapshot = continuation.snapshot.bind(continuation);
        continuation.snapshot = () => Object.assign(snapshot(), { finish: () => '' });
        return algorithm.follow(machine, settings, continuation);
      },
    };
    const model = buildModel(forgetful, settingsToCheck(forgetful, {}), {});
    const { graph } = await searchForViolations(model, {}, Infinity);
    expect(() => confirmOnFreshCode(model, graph, [])).toThrow('went another way when it was replayed on fresh code');
  });
});

describe('programs', () => {
  const x = "const x = memory.word('x');";

  test.each([
    [
      'finish',
      'run() { x.store(x.load() + 1); }, finish() { memory.assert(x.load() === 2, "none is lost"); }',
      'none is lost',
    ],
    ['invariant', 'run() { x.add(1); x.add(-1); }, invariant: () => x.load() < 2', 'invariant() is true'],
    ['invariant, at the start', 'run() { x.store(1); }, invariant: () => x.load() === 1', 'invariant() is true'],
    ['assert, before any step', 'run(me) { memory.assert(me === 0, "t0 is alone"); }', 't0 is alone'],
  ])('a rule is broken in %s', async (_, methods, rule) => {
    const { properties, counterexamples } = await checkFile(fileWith(`${x} return { ${methods} };`));
    expect(properties).toEqual({ invariant: 'violated', progress: 'holds' });
    expect(counterexamples.map((counterexample) => counterexample.rule)).toEqual([rule]);
  });

  test('an await is one step', async () => {
    const methods = 'run() { memory.await(() => true, () => x.store(x.load() + 1)); }';
    expect((await checkFile(fileWith(`${x} return { ${methods} };`))).findings.json.finalStates).toEqual([{ x: 2 }]);
  });

  test('a deadlock says who waits for what, and where', async () => {
    const body = `const forks = ['left', 'right'].map((name) => memory.semaphore(name, 1));
      return { run(me) { forks[me].acquire(); forks[1 - me].acquire(); for (const fork of forks) fork.release(); } };`;
    expect(await wordsOf(fileWith(body))).toMatch(/t0 waits in P\(right\) at .*mine.mjs:3; t1 waits in P\(left\) at /);
  });

  test('a thread that is stuck for good violates progress although another runs for ever', async () => {
    const body = `${x} return { run(me) { while (x.load() < me); } };`;
    expect((await checkFile(fileWith(body), { entries: 'forever' })).properties.progress).toBe('violated');
  });

  const permit = (wait: string): string => `const s = memory.word('s', { initial: 1 });
    const monitor = memory.monitor('permit'), positive = monitor.condition('positive');
    return { invariant: () => s.load() >= 0, run() {
      monitor.run(() => { ${wait}; s.add(-1); });
      monitor.run(() => { s.add(1); positive.signal(); });
    } };`;

  test.each(
    sampled(2, [
      ['if (s.load() === 0) positive.wait()', 'continue', 'violated'],
      ['if (s.load() === 0) positive.wait()', 'exit', 'holds'],
      ['if (s.load() === 0) positive.wait()', 'wait', 'holds'],
      ['if (s.load() === 0) positive.wait()', 'urgent', 'holds'],
      ['while (s.load() === 0) positive.wait()', 'continue', 'holds'],
      ['positive.waitUntil(() => s.load() > 0)', 'automatic', 'holds'],
    ]),
  )('a monitor with "%s" under %s: %s', async (wait, discipline, invariant) => {
    const { properties } = await checkFile(fileWith(permit(wait), '', ''), { discipline });
    expect(properties).toEqual({ invariant, progress: 'holds' });
  });

  test.each([
    ['sense = 1 - sense', { invariant: 'holds', progress: 'holds' }],
    ['sense = 1', { invariant: 'violated', progress: 'holds' }],
  ])('a barrier with a sense of its own, and "%s"', async (turn, properties) => {
    const body = `${x} const shared = memory.word('sense'); let sense = 0; return { arrive() { ${turn};
      if (x.add(1) === threads - 1) { x.store(0); shared.store(sense); } else while (shared.load() !== sense); } };`;
    expect((await checkFile(fileWith(body, '', ''), { entries: 3 })).properties).toEqual(properties);
  });
});

describe('no verdict', () => {
  const lock = (code: string, head = ''): string =>
    fileWith(
      `const x = memory.word('x'); return { unlock: () => x.store(0), lock() {\n${code}; while (x.exchange(1)); } };`,
      head,
    );

  test.each([
    ['for (;;) {}', 'mine.mjs:3: this loop seems endless'],
    ['try { while (true); } catch {}', 'mine.mjs:3: this loop seems endless'],
    ['Math.random()', 'mine.mjs:3: the checker cannot follow Math.random'],
    ['new Date()', 'mine.mjs:3: the checker cannot follow Date'],
    ['globalThis.count++', 'mine.mjs:3: the checker cannot follow globalThis.count'],
    ['Array.count = 1', 'mine.mjs:3: the checker cannot follow Array.count'],
    ['trun.load()', 'mine.mjs:3: trun is not defined'],
    ['const it = [1].values(); x.load(); it.next()', 'the variable it'],
    ['(async () => x.load())()', 'mine.mjs:3: thread code cannot call an async function'],
    ['[...(function* () {})()]', 'mine.mjs:3: thread code cannot call a generator function'],
    ['const s = new Set([1]); for (const n of s) s.delete(n)', 'while items are removed'],
    ['x.store(0.5)', 'mine.mjs:3: a word holds a whole number, but was given 0.5'],
    ['x.wait(1, 100)', 'wait takes no time-out'],
    ["memory.word('late')", 'must be made in create'],
    ['memory.await(() => x.add(1), () => {})', 'the guard of an await can only read words'],
    ['x.load().y.z', 'mine.mjs:3: lock(0) threw: Cannot read properties of undefined'],
  ])('for %s', async (code, message) => {
    const words = await wordsOf(lock(code));
    expect(words).toContain(message);
    expect(words).not.toMatch(/^.*(holds |violated)/);
  });

  test('for a function of a package, whose variables cannot be seen', async () => {
    const words = await wordsOf(lock('randomInt(2)', "import { randomInt } from 'node:crypto';"));
    expect(words).toMatch(/the variable randomInt .* holds a function that is not written in your own files/);
  });

  test.each([
    [lock('for (let tries = 0; x.load() === 1; tries++) if (tries < 0) return'), /The variable tries \(.*mine.mjs:3\)/],
    [lock('stats.entries++', 'const stats = { entries: 0 };'), /The variable stats \(.*mine.mjs:1\)/],
    [lock('(function spin() { if (x.load() === 1) spin(); })()'), /The loop or the recursion around .*mine.mjs:3/],
    [
      fileWith(`const next = memory.word('next'), serving = memory.word('serving');
        return { lock() { const mine = next.add(1); while (serving.load() !== mine); }, unlock() { serving.add(1); } };`),
      /The word next keeps changing.*--entries 2/s,
    ],
  ])('for code that grows without end, and it says what grows (%#)', async (text, cause) => {
    const { model, end } = await searchFile(text, { maxWork: 1_000_000 });
    expect(end.reason).toBe('failed');
    expect(explainGrowth(model, true).join('\n')).toMatch(cause);
  });

  test.each([
    ["memory.word('x').store(1); return { run() {} };", 'mine.mjs:2: create runs once in each thread'],
    ["memory.word('x'); memory.word('x'); return { run() {} };", 'the name "x" is used twice'],
    ["memory.word('x', 1); return { run() {} };", 'as in { initial: 1 }'],
    ['return { lock() {}, unlok() {} };', 'is "unlok" misspelt?'],
    ['return { run() {}, invarient: () => false };', 'is "invarient" misspelt?'],
    ['return { run() {}, invariant() { 1 < 2; } };', 'invariant must return true or false'],
    ['return { lock() {}, unlock() {}, invariant: () => false };', 'only a program'],
    ['return { arrive() {}, run() {} };', 'the methods of a barrier and a program'],
    ['return 1;', 'create must return { lock, unlock }, { arrive } or { run }'],
  ])('for a create that does %s', async (body, message) => {
    expect(await wordsOf(fileWith(body))).toContain(message);
  });
});
