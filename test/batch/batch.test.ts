import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { SaxesParser } from 'saxes';
import { expect, test } from 'vitest';
import { check } from '../../dist/coordinator/index.js';
import { full, fullOnly } from '../support/checking.ts';
import { mutexlab, mutexlabJson, scratch, start, writeFiles } from '../support/cli.ts';
import { eventually } from '../support/live.ts';
import { isRunning } from '../support/run.ts';

const correct = `export default {
  name: 'arbiter',
  init: () => ({ queue: [] }),
  request: (state, node) => node.send(0, { type: 'ask' }),
  release: (state, node) => node.send(0, { type: 'done' }),
  receive({ queue }, node, from, { type }) {
    if (type === 'go') return node.enter();
    if (type === 'ask' && queue.push(from) === 1) node.send(from, { type: 'go' });
    if (type === 'done' && queue.shift() >= 0 && queue.length > 0) node.send(queue[0], { type: 'go' });
  },
};`;
const broken = correct.replace('=== 1', '> 0').replace(/.*queue.shift.*/, '');
const small = ['--nodes', '2', '--entries', '1'];

function folderOf(files) {
  return dirname(writeFiles(files, join(scratch(), 'class')));
}

/** Throws unless the text is well-formed XML. */
function elementsOf(xml) {
  const elements = [];
  const parser = new SaxesParser();
  parser.on('opentag', (element) => elements.push(element));
  parser.write(xml).close();
  return elements;
}

test('each bad file costs one row, and the broken one gets a counterexample that replays', async () => {
  const cwd = folderOf({
    'a-correct.mjs': `console.log('{ noise'); process.send?.({ error: 'stray' });\n${correct}`,
    'b-broken.ts': broken,
    'c-syntax.js': 'export default {\n  name: ,\n};',
    'd-exits.mjs': `console.error('goodbye'); process.exit(0);\n${correct}`,
    ...(full && {
      'e-endless.mjs': correct.replace("if (type === 'go')", "while (type === 'go');\n$&"),
      'f-heap.mjs': 'const all = []; for (;;) all.push(new Array(1e6).fill(1.5));',
    }),
    'g-buffers.mjs': 'const all = []; for (;;) all.push(Buffer.alloc(1e7, 1));',
    'notes.txt': '',
  });
  const flags = [...small, '--max-memory', '300', '--junit', 'out/results.xml'];
  const { status, json } = await mutexlabJson(['check', 'class', ...flags], { cwd });
  expect(status).toBe(1);
  expect(json.rows.map(({ file, properties, error }) => [file, properties?.exclusion ?? error])).toEqual([
    ['class/a-correct.mjs', 'holds'],
    ['class/b-broken.ts', 'violated'],
    ['class/c-syntax.js', expect.stringContaining('c-syntax.js:2')],
    ['class/d-exits.mjs', expect.stringContaining('exit')],
    ...fullOnly(
      ['class/e-endless.mjs', expect.stringContaining('did not return')],
      ['class/f-heap.mjs', expect.stringContaining('limit of 300 MB')],
    ),
    ['class/g-buffers.mjs', expect.stringContaining('limit of 300 MB')],
  ]);
  expect(json.warnings).toEqual(['Not checked: class/notes.txt.']);
  const replayed = await mutexlabJson(['run', json.rows[1].counterexample], { cwd });
  expect(replayed.json.properties.exclusion).toBe('violated');
  const [, suite] = elementsOf(readFileSync(join(cwd, 'out/results.xml'), 'utf8'));
  expect(suite.attributes).toMatchObject({ tests: full ? '7' : '5', failures: '1', errors: full ? '5' : '3' });
});

/** A file that starts a child, says which processes they are, and then never gives the event loop a turn. */
const hanging = `import { spawn } from 'node:child_process';
import { renameSync, writeFileSync } from 'node:fs';
const { pid } = spawn(process.execPath, ['-e', 'setInterval(() => {}, 1000)'], { detached: true });
writeFileSync('pids.new', JSON.stringify([process.pid, pid]));
renameSync('pids.new', 'pids');
Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);`;

test.each([...fullOnly('SIGINT'), 'SIGKILL'])('after %s, no process of a file is left', async (signal) => {
  const cwd = folderOf({ 'hangs.mjs': hanging });
  const { child, done } = start(['check', 'class'], { cwd });
  await eventually(() => existsSync(join(cwd, 'pids'))).toBe(true);
  child.kill(signal);
  expect((await done).status).toBe(signal === 'SIGINT' ? 3 : null);
  await eventually(() => JSON.parse(readFileSync(join(cwd, 'pids'), 'utf8')).filter(isRunning)).toEqual([]);
});

test.runIf(full)('a file that never finishes loading is ended by --timeout', async () => {
  const cwd = folderOf({ 'waits.mjs': 'await new Promise(() => setInterval(() => {}, 1000));' });
  const { status, json } = await mutexlabJson(['check', 'class/waits.mjs', '--timeout', '200ms'], { cwd });
  expect([status, json.error]).toEqual([3, expect.stringContaining('within 200ms')]);
});

test.runIf(full)('names and messages stay text in the XML, the CSV and the table', async () => {
  const name = '=a"<&]]>\u0001\u001b[31m.mjs';
  const cwd = folderOf({ [name]: 'throw new Error("]]></error>\\u0000\\ud800\\uffff\\u001b[2J");', 'z.mjs': broken });
  const args = ['check', name, 'z.mjs', ...small];
  const options = { cwd: join(cwd, 'class') };
  const { stdout } = await mutexlab([...args, '--csv', '--junit', 'results.xml'], options);
  expect(parse(stdout, { columns: true }).map(({ file, verdict }) => [file, verdict])).toEqual([
    [`'${name}`, 'unknown'],
    ['z.mjs', 'violated'],
  ]);
  const elements = elementsOf(readFileSync(join(cwd, 'class/results.xml'), 'utf8'));
  expect(elements.map(({ name }) => name).slice(2)).toEqual(['testcase', 'error', 'testcase', 'failure']);
  expect(elements[2].attributes.name).toBe('=a"<&]]>\ufffd\ufffd[31m.mjs');
  expect((await mutexlab(args, options)).stdout).not.toContain('\u001b');
});

test.runIf(full)('a flag applies to the kinds that have it, and a bad value is bad input', async () => {
  const cwd = folderOf({ 'ann/lock.mjs': correct, 'bo/lock.mjs': correct, 'bo/lib/util.mjs': '' });
  const { status, json } = await mutexlabJson(['check', 'peterson', 'class', ...small, '--threads', '2'], { cwd });
  expect(json.rows.map(({ file, bounds }) => [file, bounds[0]])).toEqual([
    ['peterson', '2 threads'],
    ['class/ann/lock.mjs', '2 nodes'],
    ['class/bo/lock.mjs', '2 nodes'],
  ]);
  expect(status).toBe(0);
  const refused = await mutexlab(['check', 'class', '--nodes', 'many'], { cwd });
  expect([refused.status, refused.stderr]).toEqual([2, expect.stringContaining('--nodes')]);
});

test('the library gives what --json prints', async () => {
  const cwd = folderOf({ 'good.mjs': correct, 'bad.mjs': broken });
  const [good, size] = [join(cwd, 'class/good.mjs'), { nodes: 2, entries: 1 }];
  expect(await check(good, size)).toEqual((await mutexlabJson(['check', good, ...small])).json);
  const { rows } = await check(join(cwd, 'class'), { ...size, out: join(cwd, 'out') });
  expect(rows.map(({ properties }) => properties.exclusion)).toEqual(['violated', 'holds']);
  expect(existsSync(rows[0].counterexample)).toBe(true);
  await expect(check(good, { nodse: 2 })).rejects.toThrow('nodes');
});
