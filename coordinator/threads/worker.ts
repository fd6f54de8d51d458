// A thread of the pool. It runs its part of one program for each message, and answers when that is done.
import { parentPort } from 'node:worker_threads';
import type { Algorithm } from '../../node/memory/algorithms/catalogue.ts';
import { AtomicsMemory } from '../../node/memory/atomics/atomics-memory.ts';
import { Region } from '../../node/memory/atomics/region.ts';
import { loadAlgorithm } from '../../node/user-code/algorithm-loader.ts';
import { roundsOf } from '../scenario/thread-settings.ts';
import { InstrumentedThread } from './instrumented-thread.ts';
import { Stat } from './shared-stats.ts';
import type { Job } from './worker-pool.ts';

const JITTERS = 400;
const ENTRIES_WITH_JITTER = 150;

function nowMs(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

function work(algorithm: Algorithm, { settings, buffer, me }: Job): void {
  const region = Region.attach(buffer);
  const machine = new InstrumentedThread(region, settings, me, algorithm.kind === 'lock');
  const program = algorithm.create(machine, settings);
  const { stats } = machine;
  const figures = stats.figures[me];
  const rounds = roundsOf(program, settings, me);
  const uninstrumented = new AtomicsMemory(region, '');
  let gates = 0;

  function startTogether(): void {
    const all = ++gates * settings.threads;
    stats.waits[me].write('');
    figures[Stat.asleep] = 1;
    Atomics.add(stats.gate, 0, 1);
    uninstrumented.until(() => Atomics.load(stats.gate, 0) >= all);
    figures[Stat.asleep] = 0;
    figures[Stat.untimedRounds] = figures[Stat.rounds];
    figures[Stat.began] = nowMs();
  }

  function runUpTo(end: number): void {
    for (let round = figures[Stat.rounds]; round < end; round++) {
      if (algorithm.hasEntryProtocol) machine.ask();
      program.round(me, round);
      figures[Stat.rounds]++;
      figures[Stat.progress]++;
    }
  }

  machine.jittersLeft = algorithm.speedUp ? 0 : JITTERS;
  startTogether();
  // Threads that only compete can all pause between two rounds, so their rounds with jitter stay out of the timing.
  if (algorithm.hasEntryProtocol && rounds > 1) {
    runUpTo(Math.min(ENTRIES_WITH_JITTER, rounds >> 1));
    machine.jittersLeft = 0;
    startTogether();
  }
  runUpTo(rounds);
  figures[Stat.ended] = nowMs();
  if (Atomics.add(stats.finishers, 0, 1) === 0) {
    for (const theirs of stats.figures) theirs[Stat.roundsAtFirstFinish] = theirs[Stat.rounds];
  }
  figures[Stat.finished] = 1;
}

parentPort?.on('message', async (job: Job) => {
  work((await loadAlgorithm(job.target)) as Algorithm, job);
  parentPort?.postMessage('done');
});
