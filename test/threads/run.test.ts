import { afterAll, expect, test } from 'vitest';
import { algorithmNamed } from '../../dist/coordinator/scenario/thread-scenario.js';
import { runThreads, settingsToRun } from '../../dist/coordinator/threads/run.js';
import { SharedStats, Stat } from '../../dist/coordinator/threads/shared-stats.js';
import { WorkerPool } from '../../dist/coordinator/threads/worker-pool.js';
import { algorithms } from '../../dist/node/memory/algorithms/catalogue.js';
import { Region } from '../../dist/node/memory/atomics/region.js';
import { fullOnly, long } from '../support/checking.ts';
import { repeatUntil } from '../support/workers.ts';

const pool = new WorkerPool();
afterAll(() => pool.close());

function run(name, given = {}, signal = undefined) {
  const algorithm = algorithmNamed(name);
  return runThreads(pool, algorithm, settingsToRun(algorithm, given), signal);
}

const sound = (...kinds) => algorithms.filter(({ kind, flaw }) => kinds.includes(kind) && flaw === undefined);
const atSizes = (list, sizes) =>
  list.flatMap(({ name, maxThreads = 64 }) => sizes.filter((size) => size <= maxThreads).map((size) => [name, size]));
const right = { invariant: 'holds', progress: 'holds' };

test.each(atSizes(sound('lock'), [2, 4, ...fullOnly(8)]))(
  '%s keeps an unprotected counter exact at %i threads',
  async (name, threads) => {
    const entries = long ? 10_000 : 800 / threads;
    const result = await repeatUntil(
      () => run(name, { threads, entries }),
      ({ contended, explanation }) => contended > 0 || explanation.length > 0,
    );
    expect(result.properties).toEqual({ exclusion: 'holds', integrity: 'holds', progress: 'holds' });
    expect(result.counter).toEqual({ writes: threads * entries, value: threads * entries });
    expect(result.threads.reduce((sum, { share }) => sum + share, 0)).toBeCloseTo(1, 2);
    const bound = { ticket: threads - 1, 'fair-mutex': 2 * (threads - 1), peterson: 1 }[name];
    if (bound !== undefined) expect(result.overtaking).toBeLessThanOrEqual(bound);
  },
);

test.each(atSizes(sound('barrier'), [3, 4, ...fullOnly(2, 7)]))('%s holds at %i threads', async (name, threads) => {
  const entries = long ? 10_000 : 100;
  expect(await run(name, { threads, entries })).toMatchObject({ properties: right, entries: threads * entries });
});

const problems = sound('semaphore', 'problem').flatMap(({ name, disciplines = [undefined] }) =>
  (long ? disciplines : disciplines.slice(0, 1)).map((discipline) => [name, discipline]),
);

test.each(problems)('%s keeps its invariant (discipline: %s)', async (name, discipline) => {
  const entries = long || algorithmNamed(name).fixed ? undefined : 30;
  const result = await run(name, { entries, discipline });
  expect(result.properties).toEqual(right);
  expect(result.entries).toBeGreaterThan(1);
});

test('the speed-up is the best time of one thread over the best time of all', async () => {
  // The workers do the real work, but this pool replaces their clock readings with times of its own.
  const timesMs = { 1: [90, 60, 70, 80], 3: [50, 40, 24, 30] };
  const runs = { 1: 0, 3: 0 };
  const timedPool = {
    async run(job) {
      const { threads } = job.settings;
      const elapsedMs = timesMs[threads][Math.floor(runs[threads]++ / threads)];
      await pool.run(job);
      const figures = new SharedStats(Region.attach(job.buffer), threads).figures[job.me];
      [figures[Stat.began], figures[Stat.ended]] = [1000, 1000 + elapsedMs];
    },
    terminateBusy: () => pool.terminateBusy(),
  };
  const algorithm = algorithmNamed('matrix-multiply');
  const result = await runThreads(timedPool, algorithm, settingsToRun(algorithm, { threads: 3, entries: 12 }));
  expect(result).toMatchObject({ properties: right, speedUp: 2.5 });
});

test('the known answers come out', async () => {
  for (const name of ['alarm-clock', 'alarm-clock-cascade']) {
    expect((await run(name)).answer).toBe('the sleeps end at ticks 10, 4, 7, 6');
  }
  for (const { name } of sound('barrier')) {
    expect((await run('prefix-sum', { barrier: name })).answer).toBe('the sums are 1, 3, 6, 10, 15, 21');
  }
});

test('a partial barrier may rightly leave the threads of an unfilled group waiting', async () => {
  const result = await run('partial-barrier-loop', { discipline: 'urgent', threads: 5, group: 3, entries: 1 });
  expect(result).toMatchObject({ properties: right, entries: 3 });
});

test('the judge catches a broken rule', async () => {
  const negative = 'invariant: the rule that s is never negative was broken.';
  const result = await repeatUntil(
    () => run('semaphore-if', { entries: 300 }),
    ({ explanation }) => explanation.includes(negative),
  );
  expect(result.properties.invariant).toBe('violated');
});

test('a deadlock of spinning threads says what each spins on', async () => {
  const result = await repeatUntil(
    () => run('flag-then-test', { entries: 1_000_000 }),
    ({ explanation }) => explanation.length > 0,
  );
  expect(result.properties.progress).toBe('violated');
  expect(result.explanation).toEqual([
    'progress: deadlock: t0 keeps testing flag[1] = 1; t1 keeps testing flag[0] = 1.',
  ]);
});

test.each([1, 10_000_000])('an interrupted run of %i entries proves nothing', async (entries) => {
  const result = await run('ticket', { threads: 1, entries }, AbortSignal.abort());
  expect(result.properties).toEqual({ exclusion: 'unknown', integrity: 'unknown', progress: 'unknown' });
});
