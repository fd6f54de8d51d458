import { limitedUse } from '../judges.ts';
import { signalling } from '../monitors/discipline.ts';
import { SemaphoreMonitor } from '../monitors/monitor.ts';
import { ghost, ghosts, type Lab, type Program, type ProgramDefinition, type Settings } from '../program.ts';
import { ThreadQueues } from '../thread-queues.ts';
import type { Door } from './two-classes.ts';

/** Called by the allocator while it excludes the others. */
interface Judge {
  queued(me: number): void;
  released(): void;
  granted(me: number): void;
}

type Allocator = (lab: Lab, settings: Settings, ageing: boolean, judge: Judge) => Door;

function lengthOf(me: number): number {
  return me + 1;
}

function shortestFirst(lab: Lab, ageing: boolean): Judge {
  // A rank is a job's length less its age, kept above 0, which stands for "not waiting".
  const base = 1000;
  const ranks = ghosts(lab, 'rank');
  const best = ghost(lab, 'best');
  return {
    queued: (me) => lab.quietly(() => ranks[me].store(base + lengthOf(me))),
    released: () =>
      lab.quietly(() => {
        const waiting = ranks.filter((rank) => rank.load() > 0);
        if (ageing) for (const rank of waiting) rank.add(-1);
        best.store(waiting.length === 0 ? 0 : Math.min(...waiting.map((rank) => rank.load())));
      }),
    granted: (me) =>
      lab.quietly(() => lab.assert(ranks[me].exchange(0) === best.exchange(0), 'the shortest waiting job goes next')),
  };
}

const byBaton: Allocator = (lab, { threads }, ageing, judge) => {
  const entry = lab.semaphore('entry', 1, 1);
  const turn = lab.privateSemaphores('turn');
  const free = lab.word('free', { initial: 1 });
  const queues = new ThreadQueues(lab, threads);
  const jobs = queues.create('jobs');
  return {
    enter(me): void {
      entry.acquire(me);
      lab.call(() => {
        if (free.load() === 1) return;
        lab.quietly(() => queues.insert(jobs, me, lengthOf(me)));
        judge.queued(me);
        entry.release();
        turn[me].acquire();
      });
      free.store(0);
      judge.granted(me);
      entry.release();
    },
    leave(me): void {
      entry.acquire(me);
      free.store(1);
      judge.released();
      if (ageing) lab.quietly(() => queues.age(jobs));
      const next = lab.quietly(() => queues.shift(jobs));
      if (next === undefined) entry.release();
      else turn[next].release();
    },
  };
};

/** Passing the condition: `free` stays 0 while the resource goes to a waiter, so no newcomer can take it. */
const byPriorityWait: Allocator = (lab, { discipline }, ageing, judge) => {
  const monitor = new SemaphoreMonitor(lab, discipline);
  const free = monitor.variable('free', 1);
  const turn = monitor.condition('turn');
  return {
    enter: (me) =>
      monitor.run(me, () => {
        if (free.value === 1) free.value = 0;
        else {
          judge.queued(me);
          turn.wait(lengthOf(me));
        }
        judge.granted(me);
      }),
    leave: (me) =>
      monitor.run(me, () => {
        judge.released();
        if (ageing) turn.age();
        if (turn.empty()) free.value = 1;
        else turn.signal();
      }),
  };
};

function problem(name: string, summary: string, allocator: Allocator, ageing: boolean): ProgramDefinition {
  return {
    name,
    summary,
    contest: true,
    disciplines: allocator === byPriorityWait ? signalling : undefined,
    create(lab, settings): Program {
      const door = allocator(lab, settings, ageing, shortestFirst(lab, ageing));
      const use = limitedUse(lab, 1, 'one job runs at a time');
      return {
        role: (me) => `job of length ${lengthOf(me)}`,
        round(me): void {
          lab.call(() => door.enter(me));
          use('finishes its job');
          door.leave(me);
        },
      };
    },
  };
}

export const shortestJobNext: readonly ProgramDefinition[] = [
  problem('shortest-job-next', 'by baton and private semaphores; long jobs can starve', byBaton, false),
  problem(
    'shortest-job-next-ageing',
    'the same, but a job counts as shorter each time it is passed over',
    byBaton,
    true,
  ),
  problem('shortest-job-next-monitor', 'by priority wait and passing the condition', byPriorityWait, false),
  problem('shortest-job-next-ageing-monitor', 'by priority wait, with ageing', byPriorityWait, true),
];
