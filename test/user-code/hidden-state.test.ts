import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkProtocol } from '../../dist/coordinator/check/messages/check.js';
import { loadProtocol } from '../../dist/node/user-code/loader.js';
import { allHold, full } from '../support/checking.ts';
import { mutexlabJson, scratch } from '../support/cli.ts';
import { run } from '../support/run.ts';
import { centralLock, project } from './support.ts';

const check = async (file, options = {}) =>
  checkProtocol(await loadProtocol(file), { nodes: 2, entries: 2, ...options });
const counter = 'let n = 0; export const next = () => ++n;';

/** For each place where a program can keep a count: the code above the protocol, an expression that counts, and more. */
const places = {
  'a module variable': ['let n = 0;', '++n'],
  'an array of the module': ['const seen = [];', 'seen.push(1)'],
  'a Map of the module': ['const seen = new Map();', 'seen.set(seen.size, {}).size'],
  'a typed array': ['const bytes = new Uint8Array(1);', '++bytes[0]'],
  'an import': ["import { next } from './count.js';", 'next()', { files: { 'count.ts': counter } }],
  'an anonymous default export': [
    "import box from './box.js';",
    '++box.n',
    { files: { 'box.js': 'export default { n: 0 }' } },
  ],
  'a JSON file': ["import box from './box.json';", '++box.n', { files: { 'box.json': '{ "n": 0 }' } }],
  'CommonJS exports': [
    "import { next } from './c.cjs';",
    'next()',
    { files: { 'c.cjs': 'exports.n = 0; exports.next = () => ++exports.n;' } },
  ],
  'an undeclared variable': [
    "import { next } from './c.cjs';",
    'next()',
    { files: { 'c.cjs': 'tally = 0; exports.next = () => ++tally;' } },
  ],
  'a file that createRequire loads': [
    "import { createRequire } from 'node:module'; const c = createRequire(import.meta.url)('./c.cjs');",
    'c()',
    { files: { 'c.cjs': 'let n = 0; module.exports = () => ++n;' } },
  ],
  'an npm package': [
    "import { next } from 'count';",
    'next()',
    {
      files: {
        'node_modules/count/index.mjs': `${counter} export const loadedAt = Date.now();`,
        'node_modules/count/package.json': '{ "exports": "./index.mjs" }',
      },
    },
  ],
  'a closure': ['const next = ((n) => () => ++n)(0);', 'next()'],
  'a closure made in a loop': ['const all = []; for (let n = 0; n < 1; n++) all.push(() => ++n);', 'all[0]()'],
  'a closure in a block': ['let next; { let n = 0; next = function () { return ++n; }; }', 'next()'],
  'the this of an arrow': ['const { next } = new (class { n = 0; next = () => ++this.n; })();', 'next()'],
  'a bound object': ['const next = function () { return ++this.n; }.bind({ n: 0 });', 'next()'],
  'a property of a function': ['function f() {}', '(f.n = (f.n ?? 0) + 1)'],
  'a static field': ['class A { static n = 0; }', '++A.n'],
  'a private static field': ['class A { static #n = 0; static next() { return ++A.#n; } }', 'A.next()'],
  'a private field': ['const a = new (class { #n = 0; next() { return ++this.#n; } })();', 'a.next()'],
  'a WeakMap': ['const counts = new WeakMap();', 'counts.set(state, (counts.get(state) ?? 0) + 1).get(state)'],
  this: ['', '(this.n = (this.n ?? 0) + 1)'],
  globalThis: ['globalThis.mine ??= { n: 0 };', '++mine.n'],
  'process.env': ['', '(process.env.N = Number(process.env.N ?? 0) + 1)'],
  Math: ['', '(Math.n = (Math.n ?? 0) + 1)'],
  'the port': ['', '(node.n = (node.n ?? 0) + 1)'],
  'a Set in the state': ['', 'state.seen.add(state.seen.size).size', { init: 'state.seen = new Set()' }],
  'a class in the state': [
    'class A { #n = 0; constructor(port) { this.port = port; } next() { return this instanceof A && this.port.count && ++this.#n; } }',
    'state.a.next()',
    { init: 'state.a = new A(node)' },
  ],
  'an object that the state shares': [
    'let alias;',
    '(alias.n++, state.box.n)',
    { init: 'alias = state.box = { n: 0 }' },
  ],
};

/** The node skips the lock at its nth request. */
function skipsAt(nth, [top, count, { files, init } = {}]) {
  const request = `if (${count} === ${nth}) return node.enter()`;
  return project({ 'mine.mjs': centralLock({ top, init, request }), ...files });
}

test.for(Object.entries(places))('a count in %s belongs to one node, and is searched', async ([, place]) => {
  const [broken, sound] = [skipsAt(2, place), skipsAt(3, place)];
  expect((await check(broken)).properties.exclusion).toBe('violated');
  expect((await check(sound)).properties).toEqual(allHold);
  const exclusion = async (protocol) => (await run({ protocol, nodes: 2, entries: 2 })).properties.exclusion;
  expect([await exclusion(broken), await exclusion(sound)]).toEqual(['violated', 'holds']);
});

test('a counterexample names the variable outside the state', async () => {
  expect(JSON.stringify(await check(skipsAt(2, places['a module variable'])))).toContain('n (mine.mjs:1) 0 → 1');
});

test('a restarted node has forgotten its modules, but a regrouped one has not', async () => {
  const protocol = project({ 'mine.mjs': centralLock({ top: 'let starts = 0;', init: 'node.note(++starts)' }) });
  const notes = async (scenario) => (await run({ protocol, nodes: 3, ...scenario })).of('note');
  const restarted = await notes({ entries: 3, faults: ['crash node=n2 at=0ms for=1ms'] });
  expect(restarted.filter(({ node }) => node === 2).at(-1).text).toBe('1');
  const regrouped = await notes({ duration: '1s', recovery: 'regroup', faults: ['crash node=n2 at=5ms'] });
  expect(regrouped.filter(({ node }) => node === 0).map(({ text }) => text)).toEqual(['1', '2']);
});

test.for([
  [{ top: 'const ids = (function* () { for (;;) yield 1; })();' }, 'ids (mine.mjs:1) holds an iterator'],
  [
    { top: 'let later;', request: 'later = () => 1' },
    'later (mine.mjs:1) holds a function that a handler made (mine.mjs:5)',
  ],
  [{ request: 'state.box = { rest: [].values() }' }, 'state.box.rest holds an object of the kind Array Iterator'],
  [{ top: "import { existsSync } from 'node:fs';", request: "existsSync('x')" }, /fs\.existsSync.*\(line 5\)/],
  [{ top: 'let n = await 0;', request: 'n++' }, 'it changed n (mine.mjs:1)'],
  [{ top: 'const luck = Math.random();' }, 'luck (mine.mjs:1) starts with a value that depends on chance'],
  [{ request: 'try { state.at = Date.now(); } catch {}' }, /Date\.now\(\).*\(line 5\)/],
])('check gives no verdict on %j, which sim runs', async ([parts, reason]) => {
  const protocol = project({ 'mine.mjs': centralLock(parts) });
  const { properties, explanation } = await check(protocol);
  expect(properties.exclusion).toBe('unknown');
  expect(explanation.join('\n')).toMatch(reason);
  expect((await run({ protocol, nodes: 2, entries: 2 })).entries).toBe(4);
});

test('a file with top-level await is checked, and restarts in sim', async () => {
  const top = 'const one = await new Promise((resolve) => setTimeout(resolve, 1, 1));';
  const protocol = project({ 'mine.mjs': centralLock({ top, init: 'node.note(one)' }) });
  expect((await check(protocol)).properties).toEqual(allHold);
  const result = await run({
    protocol,
    nodes: 3,
    duration: '50ms',
    load: 'light',
    faults: ['crash node=n2 at=1ms for=1ms'],
  });
  expect(result.of('note').map(({ node }) => node)).toEqual([0, 1, 2, 2]);
});

test.runIf(full)('a counterexample of a state that JSON cannot hold replays on real processes', async () => {
  const init = 'state.self = state; state.count = 0n';
  const file = skipsAt(2, ['', 'Number(++state.count)', { init }]);
  const { json } = await mutexlabJson(['check', file, '--nodes', '2', '--out', join(scratch(), 'out')]);
  const replay = await mutexlabJson(['run', json.counterexample, '--engine', 'process']);
  expect([json.properties.exclusion, replay.json.properties.exclusion]).toEqual(['violated', 'violated']);
});
