import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packScenario, unpackScenario } from '../../dist/node/user-code/code-bundle.js';
import { instantiate } from '../../dist/node/user-code/core/instance.js';
import { exposePrivateMembers } from '../../dist/node/user-code/core/private-members.js';
import { GraphReader, GraphWriter, IdentityReferences } from '../../dist/node/user-code/core/snapshot.js';
import { loadFile } from '../../dist/node/user-code/load-file.js';
import { scratch } from '../support/cli.ts';
import { project } from './support.ts';

const utf16 = (text) => Buffer.from(`\uFEFF${text}`, 'utf16le');

test.for(
  Object.entries({
    'top-level await': {
      'a.mjs': "import b from './b.mjs'; export default await b;",
      'b.mjs': 'export default await 7;',
    },
    CommonJS: { 'a.js': "module.exports = require('./b').seven;", 'b.cjs': 'with ({ n: 7 }) exports.seven = n;' },
    'CommonJS from a module': {
      'a.ts': "import b, { c } from './b.cjs'; export default b.c + c - 1;",
      'b.cjs': 'exports.c = 4;',
    },
    'a module from CommonJS': {
      'a.js': "module.exports = require('./b.ts').n;",
      'b.ts': 'export const n: number = 7;',
    },
    JSON: {
      'a.ts':
        "import b from './b.json' assert { type: 'json' }; import { n } from './b.json'; export default b.n * n / 7;",
      'b.json': '{"n":7}',
    },
    enums: { 'a.ts': "import { E } from './e.js'; export default E.B;", 'e.ts': 'export const enum E { A = 6, B }' },
    namespaces: {
      'a.ts':
        'export namespace N {\nexport type T = 1;\nexport let n = 6;\nexport namespace M { export function up() { n++; } }\n}\nN.M.up(); export default N.n;',
    },
    'parameter properties': {
      'a.ts': 'class A { constructor(private n: number) {} get = () => this.n } export default new A(7).get();',
    },
    'a folder': {
      'a.ts': "import type { T } from './none'; import { n } from './lib'; export default ({ n }).n;",
      'lib/index.ts': "export * from './n';",
      'lib/n.ts': 'export const n = 7;',
    },
    'live bindings': {
      'a.mjs': "import { n, up } from './b.mjs'\nup()\nup()\nexport { n as default }",
      'b.mjs': 'export let n = 5; export function up() { n += this ? 9 : 1; }',
    },
    'a circle': {
      'a.mjs': "import { n } from './b.mjs'; export function f() { return 7; } export default n;",
      'b.mjs': "import { f } from './a.mjs'; export const n = f();",
    },
    'import.meta': {
      'a.mjs':
        "import { readFileSync } from 'node:fs'; export default +readFileSync(new URL('n.txt', import.meta.url));",
      'n.txt': '7',
    },
    'dynamic import': { 'a.js': "export default (await import('./' + 'b.ts')).n;", 'b.ts': 'export const n = 7;' },
    'a CommonJS package': {
      'a.ts': "import p, { n } from 'p'; export default p.n + n - 1;",
      'node_modules/p/index.js': 'Object.assign(exports, { n: 4 });',
    },
    'a package only for import': {
      'a.ts': "import n from '@s/p/sub'; export default n;",
      'node_modules/@s/p/package.json': '{"type":"module","exports":{"./sub":{"import":"./s.js"}}}',
      'node_modules/@s/p/s.js': 'export default 7;',
    },
    'our own modules': {
      'a.ts':
        "import { defineProtocol } from 'mutexlab'; import { Mutex } from 'mutexlab/memory'; export default Mutex && defineProtocol(7);",
    },
    'UTF-16': {
      'a.ts': utf16("#!/bin/env node\r\nimport n from './b.js';\r\nexport default n;"),
      'b.js': utf16('export default 7').swap16(),
    },
    'tsconfig paths': {
      'src/a.ts': "export { n as default } from '@lib/n';",
      'lib/n.ts': 'export const n = 7;',
      'tsconfig.json': '{ // mine\n"compilerOptions": { "paths": { "@lib/*": ["./lib/*"] } } }',
    },
  }),
)('a file with %s loads', async ([, files]) => {
  expect((await loadFile(project(files))).exported).toBe(7);
});

test('each instance has its own copy of every module', async () => {
  const files = {
    'a.mjs': "export { next as default } from './b.cjs';",
    'b.cjs': 'let n = 0; exports.next = () => ++n;',
  };
  const { code, exported } = await loadFile(project(files));
  expect([exported(), exported(), instantiate(code)(), exported()]).toEqual([1, 2, 1, 3]);
});

test('an error names its file and line, also through a symbolic link', async () => {
  const file = project({
    'a.ts': "import {\n  f,\n} from './b';\nf();",
    'b.ts': 'interface A {\n  a: 1;\n}\nenum E {\n  A,\n}\nexport function f() {\n  throw new Error("no");\n}',
  });
  const link = join(scratch(), 'link.ts');
  symlinkSync(file, link);
  await expect(loadFile(link)).rejects.toThrow(`${link} could not be loaded: no (b.ts:8)`);
  await expect(loadFile(project({ 'a.js': 'export default 1;\nlet = = 2;' }))).rejects.toThrow(/a\.js:2:\d+: /);
});

test('a snapshot copies a graph, and its key tells apart what code can tell apart', async () => {
  const source = `class A { #n = 1
    #up() { this.#n++ } static has(x) { return #n in x } next() { this?.#up(); return this.#n } }
    export default A;`;
  const { exported: A } = await loadFile(project({ 'a.mjs': source }), { passes: [exposePrivateMembers] });
  const references = new IdentityReferences();
  const keyOf = (value) => JSON.stringify(new GraphWriter(references).write(value));
  const shared = { a: new A() };
  const graph = { set: new Set([shared]), map: new Map([[shared, [1n]]]), shared, bytes: Uint8Array.of(1, 2) };
  shared.cycle = graph;
  const copy = new GraphReader(references).read(JSON.parse(keyOf(graph)));
  expect(keyOf(copy)).toBe(keyOf(graph));
  expect([copy.set.has(copy.shared), copy.map.get(copy.shared), copy.bytes[1]]).toEqual([true, [1n], 2]);
  expect([A.has(copy.shared.a), copy.shared.a.next(), shared.a.next()]).toEqual([true, 2, 2]);

  const one = [];
  const values = [0, -0, Number.NaN, null, undefined, '0', 0n, [], {}, new Array(1), [undefined], [one, one], [[], []]];
  values.push({ a: 1, b: 2 }, { b: 2, a: 1 }, new Set([1, 2]), new Set([2, 1]), new A(), shared.a, Object.create(null));
  expect(new Set(values.map(keyOf)).size).toBe(values.length);
  expect(() => keyOf([[].values()])).toThrow('Array Iterator');
});

test('a node on another host gets every file, whatever its encoding or its alias', async () => {
  const work = project({
    'src/work.ts': utf16(
      "import { n } from '@lib/n'; export default async () => n + (await import('./one.json')).default;",
    ),
    'src/one.json': '1',
    'lib/n.cjs': "exports.n = require('./six');",
    'lib/six.js': 'module.exports = 6;',
    'tsconfig.json': '{ "compilerOptions": { "paths": { "@lib/*": ["./lib/*"] } } }',
  });
  const bundle = await packScenario({ protocol: 'central', localLock: 'mutex', engine: 'remote', work });
  const { exported } = await loadFile(unpackScenario(bundle, join(scratch(), 'code')).work);
  expect(await exported()).toBe(7);
});
