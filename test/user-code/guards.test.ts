// Code that could lead the checker to a wrong verdict. It must get the true verdict, or none with a reason.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { checkProtocol } from '../../dist/coordinator/check/messages/check.js';
import { checkThreads } from '../../dist/coordinator/check/threads/check.js';
import { AtomicsMachine } from '../../dist/node/memory/atomics/atomics-machine.js';
import { Region } from '../../dist/node/memory/atomics/region.js';
import { loadAlgorithm } from '../../dist/node/user-code/algorithm-loader.js';
import { loadProtocol } from '../../dist/node/user-code/loader.js';
import { checkFile, fileWith, save, wordsOf } from '../check/threads/own-file.ts';
import { centralLock, project } from './support.ts';

describe('a protocol', () => {
  const check = async (parts, files = {}) =>
    checkProtocol(await loadProtocol(project({ 'mine.mjs': centralLock(parts), ...files })), { nodes: 2, entries: 2 });
  const top = ['zlib', 'crypto', 'util', 'vm'].map((name) => `import ${name} from '${name}';`).join('');

  test.for([
    ['zlib.gzip with a callback', "zlib.gzip('a', ask)"],
    ['crypto.randomBytes with a callback', 'crypto.randomBytes(4, ask)'],
    ['util.callbackify', 'util.callbackify(async () => 1)(ask)'],
    ['a promise', "Promise.reject()['catch'](ask)"],
    ['setTimeout', "process.getBuiltinModule('timers').setTimeout(ask)"],
    ['new Function', "new Function('f', 'setTimeout(f)')(ask)"],
    ['eval', "(0, eval)('setTimeout')(ask)"],
    ['eval', "try { globalThis.eval('setTimeout')(ask); } catch {}"],
    ['eval', "eval('Promise.resolve().then(ask)')"],
    ['vm.runInThisContext', "vm.runInThisContext('setTimeout')(ask)"],
  ])('that acts later through %s gets no verdict', async ([name, code]) => {
    const request = `const ask = () => node.send(0, { type: 'ask' }); ${code}; return`;
    const { properties, explanation } = await check({ top, request });
    expect(properties.progress).toBe('unknown');
    expect(explanation.join()).toMatch(new RegExp(`it used ${name}, .*\\(line 5\\)`));
  });

  test('may make code from a string, if that code only computes', async () => {
    const request = `const two = 2;
      if (new Function('x', 'return Math.abs(x)')(-1) + eval('two') + (0, eval)('3') + vm.runInThisContext('4') !== 10) return`;
    expect((await check({ top, request })).properties.progress).toBe('holds');
  });

  test('may compute with those modules, and a package may make code', async () => {
    const request = `const { createHash } = { ...crypto };
      if (!(double instanceof Function) || double(createHash('md5').update(zlib.gzipSync('a')).digest().length) !== 32) return`;
    const files = { 'node_modules/double/index.js': "module.exports = new Function('x', 'return 2 * x');" };
    const { properties } = await check({ top: `${top} import double from 'double';`, request }, files);
    expect(properties.progress).toBe('holds');
  });

  test.for([
    ["const q = new (class { on = false; [Symbol.toStringTag] = 'Q'; })();", 'q.on', 'q.on = true'],
    ["const q = new (class extends Set { get [Symbol.toStringTag]() { return 'Q'; } })();", 'q.size', 'q.add(1)'],
    ['const q = new (class extends Map {})();', 'q.size', 'q.set(1, 1)'],
    ['const busy = { on: true }, q = {};', 'q.on', 'Object.setPrototypeOf(q, busy)'],
    ['const q = { get on() { return false; } };', 'q.on', "Object.defineProperty(q, 'on', { value: true })"],
    ['const q = new DataView(new SharedArrayBuffer(1));', 'q.getInt8(0)', 'q.setInt8(0, 1)'],
    ['const q = new (class { idle = () => this; busy = () => this; })();', "q.now?.name === 'busy'", 'q.now = q.busy'],
  ])('that remembers its first request in %s is searched', async ([top, isSet, set]) => {
    const { properties } = await check({ top, request: `if (${isSet}) return node.enter(); ${set}` });
    expect(properties.exclusion).toBe('violated');
  });

  test.skipIf(Number.parseInt(process.versions.node, 10) >= 24)(
    'with "using" is refused by an older Node',
    async () => {
      await expect(check({ request: 'using held = null' })).rejects.toThrow(/mine\.mjs:5: .* does not have "using"/);
    },
  );

  test.for([
    ['class A { @logged next() {} }', /mine\.mjs:1:11: .*Decorators are not supported/],
    ['class A { @logged next(): void {} }', /mine\.ts:1:\d+: .*Decorators are not supported/, 'mine.ts'],
  ])('with %s is refused in plain words', async ([top, reason, name = 'mine.mjs']) => {
    await expect(loadProtocol(project({ [name]: centralLock({ top }) }))).rejects.toThrow(reason);
  });
});

describe('thread code', () => {
  test.for([
    ['run() { console.assert(x.add(1) === 0); }', 'Use memory.assert'],
    ["run() { memory.assert('one is first', x.add(1) === 0); }", 'assert takes a condition and then a text'],
    ["run() { memory.assert(() => x.add(1) === 0, 'one is first'); }", 'assert takes a condition and then a text'],
    ['run() { x.add(1); }, invariant: () => !(x > 1)', 'x is a word, not a number'],
    ['run() { x.add(1); }, invariant: () => x.load', 'invariant must return true or false'],
    ['run() { n++; x.add(1); n--; }, invariant: () => n <= 1', 'invariant cannot see what run does to n'],
    ['a: [], run(me) { this.a[me] = 1; }, finish() { return this.a.length === 2; }', 'what run does to this.a'],
    ['run() { import.meta.n = x.add(1); }', 'cannot keep a value in import.meta'],
    ['run() { using held = null; }', '"using"; write try and finally instead'],
  ])('with %s gets no verdict', async ([methods, reason]) => {
    const words = await wordsOf(fileWith(`const x = memory.word('x'); let n = 0; return { ${methods} };`));
    expect(words).toContain(reason);
    expect(words).toContain('mine.mjs:2');
    expect(words).not.toContain('holds');
  });

  test('cannot hide such a variable in functions that are declared beforehand', async () => {
    const body = 'let n = 0; function run() { n++; } const finish = () => n === 2; return { run, finish };';
    expect(await wordsOf(fileWith(body))).toContain('finish cannot see what run does to n');
  });

  test('may keep a variable that its invariant does not read, and may reach a word through a setter', async () => {
    const body = `const x = memory.word('x'), box = { get n() { return x.load(); }, set n(n) { x.store(n); } }; let n = 0;
      return { run() { box.n += ++n; }, invariant() { const n = box.n; return n <= 2; } };`;
    expect((await checkFile(fileWith(body))).properties).toEqual({ invariant: 'holds', progress: 'holds' });
  });

  test.for([
    "const tired = () => {}; while (!tried()) if (tired.name === 'tired') return;",
    'const next = (n) => // n => n + 1\n n + 1; for (let n = 0; n < 2 && !tried(); n = next(n));',
    "let key = Symbol('a'); while (!tried() && key !== Symbol.for('a')) key = Symbol.for('a');",
    "for (const key /* index */ in 'ab') if (tried()) return;",
  ])('that gives up in %s breaks exclusion', async (lock) => {
    const body = `const x = memory.word('x'), tried = () => x.exchange(1) === 0;
      return { unlock: () => x.store(0), lock() { ${lock} } };`;
    expect((await checkFile(fileWith(body))).properties.exclusion).toBe('violated');
  });

  test('cannot name a word as a semaphore or a monitor names its own', async () => {
    const things = "memory.semaphore('s', 1); memory.monitor('m').condition('ready');";
    const load = (more) => loadAlgorithm(save(fileWith(`${things} ${more}; return { run() {} };`)));
    const region = Region.create();
    (await load('')).create(new AtomicsMachine(region, '', 2), { threads: 2, discipline: 'continue' });
    const names = region.names().filter((name) => !name.includes('('));
    expect(names).toContain('m.occupied');
    for (const name of names) await expect(load(`memory.word('${name}')`)).rejects.toThrow(`needs the name "${name}"`);
  });
});

test('the fence of a built-in lock is placed in its TypeScript source', async () => {
  const algorithm = await loadAlgorithm('peterson', { withSource: true });
  const { findings } = await checkThreads(algorithm, { memory: 'tso', entries: 1, findFences: true });
  const [[{ file, line }]] = findings.json.fences;
  expect(file).toMatch(/^node.memory.algorithms.locks.peterson\.ts$/);
  expect(readFileSync(file, 'utf8').split('\n')[line - 1].trim()).toBe('turn.store(other);');
});
