import { signalling } from '../../core/discipline.ts';
import { limitedUse } from '../../core/invariants.ts';
import {
  ghost,
  ghosts,
  type InstrumentedMachine,
  type Program,
  type ProgramDefinition,
  type ThreadSettings,
} from '../../core/program.ts';
import { ThreadQueues } from '../../core/thread-queues.ts';
import { SemaphoreMonitor } from '../monitors/monitor.ts';
import type { Door } from './two-classes.ts';

/** Checks the order of service. The allocator calls these methods only while it excludes the other threads. */
interface Judge {
  queued(me: number): void;
  released(): void;
  granted(me: number): void;
}

type Allocator = (machine: InstrumentedMachine, settings: ThreadSettings, ageing: boolean, judge: Judge) => Door;

function lengthOf(me: number): number {
  return me + 1;
}

function shortestFirst(machine: InstrumentedMachine, ageing: boolean): Judge {
  // A job's rank is its length minus its age. The base keeps it above 0, because 0 means "not waiting".
  const base = 1000;
  const ranks = ghosts(machine, 'rank');
  const best = ghost(machine, 'best');
  return {
    queued: (me) => machine.withoutStep(() => ranks[me].store(base + lengthOf(me))),
    released: () =>
      machine.withoutStep(() => {
        const waiting = ranks.filter((rank) => rank.load() > 0);
        if (ageing) for (const rank of waiting) rank.add(-1);
        best.store(waiting.length === 0 ? 0 : Math.min(...waiting.map((rank) => rank.load())));
      }),
    granted: (me) =>
      machine.withoutStep(() =>
        machine.assert(ranks[me].exchange(0) === best.exchange(0), 'the shortest waiting job goes next'),
      ),
  };
}

const byBaton: Allocator = (machine, { threads }, ageing, judge) => {
  const entry = machine.semaphore('entry', 1, 1);
  const turn = machine.privateSemaphores('turn');
  const free = machine.word('free', { initial: 1 });
  const queues = new ThreadQueues(machine, threads);
  const jobs = queues.create('jobs');
  return {
    enter(me): void {
      entry.acquire(me);
      machine.call(() => {
        if (free.load() === 1) return;
        machine.withoutStep(() => queues.insert(jobs, me, lengthOf(me)));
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
      if (ageing) machine.withoutStep(() => queues.age(jobs));
      const next = machine.withoutStep(() => queues.shift(jobs));
      if (next === undefined) entry.release();
      else turn[next].release();
    },
  };
};

/** This is "passing the condition". `free` stays 0 while the resource goes to a waiter, so no newcomer can take it. */
const byPriorityWait: Allocator = (machine, { discipline }, ageing, judge) => {
  const monitor = new SemaphoreMonitor(machine, discipline);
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
    hasEntryProtocol: true,
    disciplines: allocator === byPriorityWait ? signalling : undefined,
    create(machine, settings): Program {
      const door = allocator(machine, settings, ageing, shortestFirst(machine, ageing));
      const use = limitedUse(machine, 1, 'one job runs at a time');
      return {
        role: (me) => `job of length ${lengthOf(me)}`,
        round(me): void {
          machine.call(() => door.enter(me));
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
