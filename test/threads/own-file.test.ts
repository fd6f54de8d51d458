// A user's file on real threads, and through the commands.
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { runThreads, settingsToRun } from '../../dist/coordinator/threads/run.js';
import { WorkerPool } from '../../dist/coordinator/threads/worker-pool.js';
import { loadAlgorithm } from '../../dist/node/user-code/algorithm-loader.js';
import { fileWith, save } from '../check/threads/own-file.ts';
import { full, long, sampled } from '../support/checking.ts';
import { mutexlab, mutexlabJson, root, scratch } from '../support/cli.ts';
import { repeatUntil } from '../support/workers.ts';

const pool = new WorkerPool();
afterAll(() => pool.close());

async function run(target, given = {}) {
  const algorithm = await loadAlgorithm(target);
  return runThreads(pool, algorithm, settingsToRun(algorithm, given));
}

const fenced = join(root, 'examples/threads/peterson-fenced.mjs');
const x = "const x = memory.word('x');";
const noLock = fileWith(`${x} return { lock() { while (x.load() === 1); x.store(1); }, unlock: () => x.store(0) };`);

test.runIf(full)('the fenced example loses nothing with plain stores', async () => {
  const entries = long ? 200_000 : 3000;
  expect((await run(fenced, { memory: 'tso', entries })).counter).toEqual({ writes: 2 * entries, value: 2 * entries });
});

// The race needs two cores that are free at the same moment.
test.runIf(long && process.arch === 'x64')("the processor's store buffer breaks Peterson's lock", async () => {
  const losesUpdates = ({ counter }) => counter.value < counter.writes;
  const result = await repeatUntil(() => run('peterson', { memory: 'tso' }), losesUpdates);
  expect(result.properties).toMatchObject({ exclusion: 'violated', integrity: 'violated' });
});

test('a plain loop that spins for good is a deadlock, and one that counts its rounds is not', async () => {
  const waits = (test: string): string => save(fileWith(`${x} return { run() { for (let n = 0; ${test}; ); } };`));
  const stuck = await run(waits('x.load() === 0'));
  expect(stuck.explanation).toEqual(['progress: deadlock: t0 keeps testing x = 0; t1 keeps testing x = 0.']);
  expect((await run(waits('x.load() === 0 && ++n < 50_000'))).properties.progress).toBe('holds');
});

test('an endless loop that uses no word is an error', async () => {
  await expect(run(save(fileWith('return { run() { while (true); } };')))).rejects.toThrow(
    /mine.mjs:2: this loop is endless/,
  );
});

test.each([
  ['invariant: () => x.load() < 2', 'invariant() is true'],
  ['finish: () => memory.assert(x.load() === 1, "x ends as 1")', 'x ends as 1'],
])('a real run judges %s', async (method, rule) => {
  const { explanation } = await run(save(fileWith(`${x} return { run() { x.add(1); }, ${method} };`)));
  expect(explanation).toEqual([`invariant: the rule that ${rule} was broken.`]);
});

test('an await is atomic on real threads, also against a plain add', async () => {
  const body = `${x} return { finish: () => memory.assert(x.load() === 600, 'none is lost'),
    run(me) { if (me === 0) x.add(1); else memory.await(() => true, () => x.store(x.load() + 1)); } };`;
  expect((await run(save(fileWith(body)), { entries: 300 })).properties.invariant).toBe('holds');
});

test.each(sampled(1, ['lock', 'barrier']))('the starter for a %s passes its check', async (kind) => {
  const { cwd, json } = await mutexlabJson(['new', 'mine', '--kind', kind]);
  expect((await mutexlab(['check', json.file], { cwd })).status).toBe(0);
});

test('a counterexample replays after its project has moved, with the source', async () => {
  const [cwd, moved] = [dirname(save(noLock)), scratch()];
  expect((await mutexlab(['check', 'mine.mjs', '--out', 'found'], { cwd })).status).toBe(1);
  cpSync(cwd, moved, { recursive: true });
  rmSync(join(cwd, 'mine.mjs'));
  const { status, json } = await mutexlabJson(['run', 'found/counterexample.yaml'], { cwd: moved });
  expect([status, json.properties.exclusion]).toEqual([0, 'violated']);
  expect(json.source.files).toEqual({ 'mine.mjs': noLock });
  expect(json.steps.at(-1).next).toEqual(Array(2).fill({ file: 'mine.mjs', line: 2 }));
});

test.runIf(full)('a real run has a report', async () => {
  const { cwd } = await mutexlab(['threads', fenced, '--entries', '20', '--out', 'real']);
  expect((await mutexlab(['report', 'real'], { cwd })).status).toBe(0);
  expect(readFileSync(join(cwd, 'real/report.html'), 'utf8')).toContain('"name":"peterson-fenced"');
});

test.runIf(full)("the threads of a node compete for a user's lock", async () => {
  const cluster = ['run', '--nodes', '1', '--threads', '2', '--entries', '10', '--hold', '2ms', '--local-lock'];
  expect((await mutexlabJson([...cluster, fenced])).status).toBe(0);
  const open = save(fileWith('return { lock() {}, unlock() {} };'));
  const broken = await repeatUntil(
    () => mutexlabJson([...cluster, open]),
    ({ status }) => status !== 0,
  );
  expect(broken.json.properties.exclusion).toBe('violated');
});
