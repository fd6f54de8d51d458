// A thread of the crew. It runs its part of one program for each message, and answers when that is done.
import { parentPort } from 'node:worker_threads';
import { type Algorithm, findAlgorithm } from '../../node/memory/catalogue.ts';
import { Region } from '../../node/memory/region.ts';
import { SharedMemory } from '../../node/memory/shared-memory.ts';
import { Figure } from './board.ts';
import type { Job } from './crew.ts';
import { roundsOf } from './settings.ts';
import { WatchedLab } from './watched-lab.ts';

const SHAKES = 400;
const SHAKEN_ENTRIES = 150;

function nowMs(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

function work({ name, settings, buffer, me }: Job): void {
  const algorithm = findAlgorithm(name) as Algorithm;
  const region = Region.attach(buffer);
  const lab = new WatchedLab(region, settings.threads, me, algorithm.kind === 'lock');
  const program = algorithm.create(lab, settings);
  const { board } = lab;
  const figures = board.figures[me];
  const rounds = roundsOf(program, settings, me);
  const unwatched = new SharedMemory(region, '');
  let gates = 0;

  function startTogether(): void {
    const all = ++gates * settings.threads;
    board.waits[me].write('');
    figures[Figure.asleep] = 1;
    Atomics.add(board.gate, 0, 1);
    unwatched.until(() => Atomics.load(board.gate, 0) >= all);
    figures[Figure.asleep] = 0;
    figures[Figure.untimedRounds] = figures[Figure.rounds];
    figures[Figure.began] = nowMs();
  }

  function runUpTo(end: number): void {
    for (let round = figures[Figure.rounds]; round < end; round++) {
      if (algorithm.contest) lab.ask();
      program.round(me, round);
      figures[Figure.rounds]++;
      figures[Figure.headway]++;
    }
  }

  lab.shakesLeft = algorithm.speedUp ? 0 : SHAKES;
  startTogether();
  // Threads that only compete can all pause between two rounds, so their shaken rounds stay out of the timing.
  if (algorithm.contest && rounds > 1) {
    runUpTo(Math.min(SHAKEN_ENTRIES, rounds >> 1));
    lab.shakesLeft = 0;
    startTogether();
  }
  runUpTo(rounds);
  figures[Figure.ended] = nowMs();
  if (Atomics.add(board.finishers, 0, 1) === 0) {
    for (const theirs of board.figures) theirs[Figure.roundsAtFirstFinish] = theirs[Figure.rounds];
  }
  figures[Figure.finished] = 1;
}

parentPort?.on('message', (job: Job) => {
  work(job);
  parentPort?.postMessage('done');
});
