// Runs an algorithm on real worker threads, and judges the run.
import type { Algorithm } from '../../node/memory/catalogue.ts';
import { range } from '../../node/memory/memory.ts';
import type { Program, Settings } from '../../node/memory/program.ts';
import { Region } from '../../node/memory/region.ts';
import type { Properties, Verdict } from '../../shared/verdict.ts';
import { counted, formatCount, round } from '../../shared/words.ts';
import { type Board, Figure } from './board.ts';
import type { Crew } from './crew.ts';
import { type Given, resolveSettings, settingsDocument, threadName } from './settings.ts';
import { POLL_MS, StallWatch } from './stall.ts';
import { WatchedLab } from './watched-lab.ts';

export interface ThreadsResult {
  format: 1;
  scenario: Given & { algorithm: string };
  properties: Properties;
  explanation: string[];
  /** Entries, or rounds, that all threads together completed. */
  entries: number;
  /** Null if the run did not finish. */
  entriesPerSecond: number | null;
  /** `share` is of the entries made until the first thread had finished. */
  threads: { id: string; role?: string; entries: number; share: number }[];
  /** Where threads compete to enter: the entries that had to wait, and the most that others made during one wait. */
  contended?: number;
  overtaking?: number;
  /** For a lock: the unprotected counter. */
  counter?: { writes: number; value: number };
  answer?: string;
  /** One thread's time divided by this run's. */
  speedUp?: number;
}

const SPEED_UP_RUNS = 4;

type End = 'finished' | 'deadlock' | 'fruitless' | 'interrupted';

const reasonsForNoVerdict: Partial<Record<End, string>> = {
  fruitless: 'The run was given up: the threads kept busy, but for a long time none got anywhere.',
  interrupted: 'The run was interrupted.',
};

interface Run {
  end: End;
  lab: WatchedLab;
  program: Program;
}

export function settingsToRun(algorithm: Algorithm, given: Given): Settings {
  const many = algorithm.kind === 'lock' || algorithm.kind === 'barrier';
  return resolveSettings(algorithm, given, { threads: 4, entries: many ? 10_000 : 1000, ...algorithm.run });
}

export async function runThreads(
  crew: Crew,
  algorithm: Algorithm,
  settings: Settings,
  signal?: AbortSignal,
): Promise<ThreadsResult> {
  if (!algorithm.speedUp) return judge(algorithm, settings, await perform(crew, algorithm, settings, signal));
  // The best of several runs, since the first warms up the compiler and any may be disturbed.
  let [aloneMs, togetherMs] = [Infinity, Infinity];
  for (let left = SPEED_UP_RUNS; ; left--) {
    const alone = await perform(crew, algorithm, { ...settings, threads: 1 }, signal);
    const together = await perform(crew, algorithm, settings, signal);
    const result = judge(algorithm, settings, together);
    if (Object.values(result.properties).some((verdict) => verdict !== 'holds')) return result;
    aloneMs = Math.min(aloneMs, elapsedMs(alone.lab.board));
    togetherMs = Math.min(togetherMs, elapsedMs(together.lab.board));
    if (left === 1) return { ...result, speedUp: round(aloneMs / togetherMs, 2) };
  }
}

async function perform(crew: Crew, algorithm: Algorithm, settings: Settings, signal?: AbortSignal): Promise<Run> {
  const { threads, entries } = settings;
  const region = Region.create(2 ** 20 + (algorithm.speedUp ? 4 * entries * entries : 0));
  const lab = new WatchedLab(region, threads, 0, false);
  const program = algorithm.create(lab, settings);
  const stall = new StallWatch(lab.board);
  const jobs = Promise.all(
    range(threads).map((me) => crew.run({ name: algorithm.name, settings, buffer: region.buffer, me })),
  );
  let timer: NodeJS.Timeout | undefined;
  const watched = new Promise<End>((resolve) => {
    timer = setInterval(() => {
      // Read first, so that those left over are known to be waiting after the others had finished.
      const finished = lab.board.total(Figure.finished);
      const leftOver = program.leftOver?.() ?? 0;
      const stalled = stall.poll();
      if (signal?.aborted) resolve('interrupted');
      else if (leftOver > 0 && finished + leftOver === threads) resolve('finished');
      else if (stalled !== undefined) resolve(stalled);
    }, POLL_MS);
  });
  try {
    // A short run can finish between two polls, but what was meant to follow it will not be run.
    const finished = jobs.then((): End => (signal?.aborted ? 'interrupted' : 'finished'));
    return { lab, program, end: await Promise.race([finished, watched]) };
  } finally {
    clearInterval(timer);
    await crew.dismissBusy();
  }
}

function judge(algorithm: Algorithm, settings: Settings, { end, lab, program }: Run): ThreadsResult {
  const { board } = lab;
  const explanation: string[] = [];
  const cutShort = reasonsForNoVerdict[end];
  function verdict(property: string, violations: string[]): Verdict {
    explanation.push(...violations.map((sentence) => `${property}: ${sentence}.`));
    if (violations.length > 0) return 'violated';
    return cutShort ? 'unknown' : 'holds';
  }

  const reported = board.broken.flatMap((text) => text.read().split('\n').filter(Boolean));
  const answer = end === 'finished' ? program.finish?.() : undefined;
  const counter = { writes: board.total(Figure.counterWrites), value: board.counter[0] };
  const [overlaps, lost] = [board.total(Figure.overlaps), counter.writes - counter.value];
  const properties: Properties = {};
  if (algorithm.kind === 'lock') {
    const overlap = `${counted(overlaps, 'entry', 'entries')} found another thread inside`;
    properties.exclusion = verdict('exclusion', overlaps > 0 ? [overlap] : []);
    const loss = `${counted(counter.writes, 'increment')} left the counter at ${formatCount(counter.value)}`;
    properties.integrity = verdict('integrity', lost > 0 ? [`${loss}: ${formatCount(lost)} lost`] : []);
  } else if (algorithm.kind !== 'interleaving') {
    const rules = [...new Set([...reported, ...lab.broken])];
    properties.invariant = verdict(
      'invariant',
      rules.map((rule) => `the rule that ${rule} was broken`),
    );
  }
  properties.progress = verdict('progress', end === 'deadlock' ? [`deadlock: ${whoWaits(board, program)}`] : []);
  if (cutShort) explanation.push(cutShort);

  const timed = board.total(Figure.rounds) - board.total(Figure.untimedRounds);
  const shares = sharesOf(board, end);
  return {
    format: 1,
    scenario: settingsDocument(algorithm, settings),
    properties,
    explanation,
    entries: board.total(Figure.rounds),
    entriesPerSecond: end === 'finished' ? round((1000 * timed) / elapsedMs(board), 1) : null,
    threads: board.each(Figure.rounds).map((entries, thread) => ({
      id: `t${thread}`,
      role: program.role?.(thread),
      entries,
      share: shares[thread],
    })),
    ...(algorithm.contest && {
      contended: board.total(Figure.contended),
      overtaking: Math.max(...board.each(Figure.overtaking)),
    }),
    ...(algorithm.kind === 'lock' && { counter }),
    answer,
  };
}

/** Of the timed rounds until the first thread had finished; of all rounds, in a run that did not finish. */
function sharesOf(board: Board, end: End): number[] {
  const counts = board.figures.map((figures) =>
    end === 'finished' ? figures[Figure.roundsAtFirstFinish] - figures[Figure.untimedRounds] : figures[Figure.rounds],
  );
  const total = counts.reduce((a, b) => a + b);
  return counts.map((count) => round(count / Math.max(1, total), 4));
}

function whoWaits(board: Board, program: Program): string {
  const waits = board.waits.map((text, thread) => (board.figures[thread][Figure.finished] ? '' : text.read()));
  return waits.flatMap((text, thread) => (text ? [`${threadName(program, thread)} ${text}`] : [])).join('; ');
}

function elapsedMs(board: Board): number {
  return Math.max(...board.each(Figure.ended)) - Math.min(...board.each(Figure.began));
}
