// Runs an algorithm on real worker threads, and judges the run.
import type { Algorithm } from '../../node/memory/algorithms/catalogue.ts';
import { Region } from '../../node/memory/atomics/region.ts';
import { range } from '../../node/memory/core/memory.ts';
import type { Program, ThreadSettings } from '../../node/memory/core/program.ts';
import { InputError } from '../../shared/util/errors.ts';
import { counted, formatCount, round } from '../../shared/util/format.ts';
import type { Properties, Verdict } from '../../shared/verdict.ts';
import {
  type GivenThreadSettings,
  resolveSettings,
  settingsDocument,
  threadName,
} from '../scenario/thread-settings.ts';
import { InstrumentedThread } from './instrumented-thread.ts';
import type { ThreadsResult } from './result.ts';
import { type SharedStats, Stat } from './shared-stats.ts';
import { POLL_MS, StallWatch } from './stall.ts';
import type { WorkerPool } from './worker-pool.ts';

const SPEED_UP_RUNS = 4;

type End = 'finished' | 'deadlock' | 'suspected-livelock' | 'interrupted';

const reasonsForNoVerdict: Partial<Record<End, string>> = {
  'suspected-livelock': 'The run was given up: the threads kept busy, but for a long time none finished a round.',
  interrupted: 'The run was interrupted.',
};

interface Run {
  end: End;
  machine: InstrumentedThread;
  program: Program;
}

export function settingsToRun(algorithm: Algorithm, given: GivenThreadSettings): ThreadSettings {
  const many = algorithm.kind === 'lock' || algorithm.kind === 'barrier';
  if (given.memory === 'pso') {
    throw new InputError('real threads have the memory model of their processor, so pso is only for "mutexlab check"');
  }
  // A store stays in the buffer for less than a microsecond, so it takes many entries to catch one there.
  const entries = algorithm.kind === 'lock' && given.memory === 'tso' ? 200_000 : many ? 10_000 : 1000;
  return resolveSettings(algorithm, given, { threads: 4, entries, ...algorithm.run });
}

export async function runThreads(
  pool: WorkerPool,
  algorithm: Algorithm,
  settings: ThreadSettings,
  signal?: AbortSignal,
): Promise<ThreadsResult> {
  if (!algorithm.speedUp) return judge(algorithm, settings, await perform(pool, algorithm, settings, signal));
  // It takes the best of several runs, since the first warms up the compiler and any may be disturbed.
  let [aloneMs, togetherMs] = [Infinity, Infinity];
  for (let left = SPEED_UP_RUNS; ; left--) {
    const alone = await perform(pool, algorithm, { ...settings, threads: 1 }, signal);
    const together = await perform(pool, algorithm, settings, signal);
    const result = judge(algorithm, settings, together);
    if (Object.values(result.properties).some((verdict) => verdict !== 'holds')) return result;
    aloneMs = Math.min(aloneMs, elapsedMs(alone.machine.stats));
    togetherMs = Math.min(togetherMs, elapsedMs(together.machine.stats));
    if (left === 1) return { ...result, speedUp: round(aloneMs / togetherMs, 2) };
  }
}

async function perform(
  pool: WorkerPool,
  algorithm: Algorithm,
  settings: ThreadSettings,
  signal?: AbortSignal,
): Promise<Run> {
  const { threads, entries } = settings;
  const region = Region.create(2 ** 20 + (algorithm.speedUp ? 4 * entries * entries : 0));
  const machine = new InstrumentedThread(region, settings, 0, false);
  const program = algorithm.create(machine, settings);
  program.checkInvariant?.();
  const target = algorithm.path ?? algorithm.name;
  const stall = new StallWatch(machine.stats);
  const jobs = Promise.all(range(threads).map((me) => pool.run({ target, settings, buffer: region.buffer, me })));
  let timer: NodeJS.Timeout | undefined;
  const watched = new Promise<End>((resolve) => {
    timer = setInterval(() => {
      // Read first, so that the blocked threads are known to be waiting after the others had finished.
      const finished = machine.stats.total(Stat.finished);
      const blocked = program.expectedBlocked?.() ?? 0;
      const stalled = stall.poll();
      if (signal?.aborted) resolve('interrupted');
      else if (blocked > 0 && finished + blocked === threads) resolve('finished');
      else if (stalled !== undefined) resolve(stalled);
    }, POLL_MS);
  });
  try {
    // A short run can finish between two polls, but what was meant to follow it will not be run.
    const finished = jobs.then((): End => (signal?.aborted ? 'interrupted' : 'finished'));
    return { machine, program, end: await Promise.race([finished, watched]) };
  } finally {
    clearInterval(timer);
    await pool.terminateBusy();
  }
}

function judge(algorithm: Algorithm, settings: ThreadSettings, { end, machine, program }: Run): ThreadsResult {
  const { stats } = machine;
  const explanation: string[] = [];
  const cutShort = reasonsForNoVerdict[end];
  function verdict(property: string, violations: string[]): Verdict {
    explanation.push(...violations.map((sentence) => `${property}: ${sentence}.`));
    if (violations.length > 0) return 'violated';
    return cutShort ? 'unknown' : 'holds';
  }

  const reported = stats.broken.flatMap((text) => text.read().split('\n').filter(Boolean));
  const answer = end === 'finished' ? program.finish?.() : undefined;
  const counter = { writes: stats.total(Stat.counterWrites), value: stats.counter[0] };
  const [overlaps, lost] = [stats.total(Stat.overlaps), counter.writes - counter.value];
  const properties: Properties = {};
  if (algorithm.kind === 'lock') {
    const overlap = `${counted(overlaps, 'entry', 'entries')} found another thread inside`;
    properties.exclusion = verdict('exclusion', overlaps > 0 ? [overlap] : []);
    const loss = `${counted(counter.writes, 'increment')} left the counter at ${formatCount(counter.value)}`;
    properties.integrity = verdict('integrity', lost > 0 ? [`${loss}: ${formatCount(lost)} lost`] : []);
  }
  const rules = [...new Set([...reported, ...machine.broken])];
  if (algorithm.kind === 'lock' ? algorithm.asserts || rules.length > 0 : algorithm.kind !== 'interleaving') {
    properties.invariant = verdict(
      'invariant',
      rules.map((rule) => `the rule that ${rule} was broken`),
    );
  }
  properties.progress = verdict('progress', end === 'deadlock' ? [`deadlock: ${whoWaits(stats, program)}`] : []);
  if (cutShort) explanation.push(cutShort);

  const timed = stats.total(Stat.rounds) - stats.total(Stat.untimedRounds);
  const shares = sharesOf(stats, end);
  return {
    format: 1,
    scenario: settingsDocument(algorithm, settings),
    ...(algorithm.path !== undefined && { name: algorithm.name }),
    properties,
    explanation,
    entries: stats.total(Stat.rounds),
    entriesPerSecond: end === 'finished' ? round((1000 * timed) / elapsedMs(stats), 1) : null,
    threads: stats.each(Stat.rounds).map((entries, thread) => ({
      id: `t${thread}`,
      role: program.role?.(thread),
      entries,
      share: shares[thread],
    })),
    ...(algorithm.hasEntryProtocol && {
      contended: stats.total(Stat.contended),
      overtaking: machine.plainStores ? undefined : Math.max(...stats.each(Stat.overtaking)),
    }),
    ...(algorithm.kind === 'lock' && { counter }),
    answer,
  };
}

/** Each thread's share of the timed rounds, until the first thread had finished. In an unfinished run, all rounds count. */
function sharesOf(stats: SharedStats, end: End): number[] {
  const counts = stats.figures.map((figures) =>
    end === 'finished' ? figures[Stat.roundsAtFirstFinish] - figures[Stat.untimedRounds] : figures[Stat.rounds],
  );
  const total = counts.reduce((a, b) => a + b);
  return counts.map((count) => round(count / Math.max(1, total), 4));
}

function whoWaits(stats: SharedStats, program: Program): string {
  const waits = stats.waits.map((text, thread) => (stats.figures[thread][Stat.finished] ? '' : text.read()));
  return waits.flatMap((text, thread) => (text ? [`${threadName(program, thread)} ${text}`] : [])).join('; ');
}

function elapsedMs(stats: SharedStats): number {
  return Math.max(...stats.each(Stat.ended)) - Math.min(...stats.each(Stat.began));
}
