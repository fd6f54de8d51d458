import { range } from '../memory.ts';
import { disciplines } from '../monitors/discipline.ts';
import { SemaphoreMonitor } from '../monitors/monitor.ts';
import { ghosts, type Lab, type Program, type ProgramDefinition } from '../program.ts';
import type { Door } from './two-classes.ts';

function neighbours(me: number, threads: number): number[] {
  return [(me + threads - 1) % threads, (me + 1) % threads];
}

function dinner(lab: Lab, table: Door): Program {
  const eating = ghosts(lab, 'eating');
  return {
    round(me): void {
      lab.call(() => table.enter(me));
      lab.quietly(() => {
        eating[me].store(1);
        const alone = neighbours(me, lab.threads).every((other) => eating[other].load() === 0);
        lab.assert(alone, 'neighbours never eat together');
      });
      lab.enter();
      lab.act('finishes eating');
      lab.quietly(() => eating[me].store(0));
      table.leave(me);
    },
  };
}

function withForks(lab: Lab, lastIsContrary: boolean): Program {
  const { threads } = lab;
  const forks = range(threads).map((fork) => lab.semaphore(`fork[${fork}]`, 1, 1));
  function forksOf(me: number): number[] {
    const leftThenRight = [me, (me + 1) % threads];
    return lastIsContrary && me === threads - 1 ? leftThenRight.reverse() : leftThenRight;
  }
  return dinner(lab, {
    enter(me): void {
      for (const fork of forksOf(me)) forks[fork].acquire(me);
    },
    leave(me): void {
      for (const fork of forksOf(me)) forks[fork].release();
    },
  });
}

const common = { contest: true, minThreads: 2, run: { threads: 5 }, check: { threads: 5 } };

export const philosophers: readonly ProgramDefinition[] = [
  {
    ...common,
    name: 'philosophers',
    summary: 'a semaphore for each fork; the last philosopher takes the right one first',
    create: (lab) => withForks(lab, true),
  },
  {
    ...common,
    name: 'philosophers-naive',
    summary: 'every philosopher takes the left fork first',
    flaw: 'deadlock when each holds one fork',
    create: (lab) => withForks(lab, false),
  },
  {
    ...common,
    name: 'philosophers-monitor',
    summary: 'take both forks at once in a monitor; two neighbours can starve the one between them',
    disciplines,
    check: { threads: 4 },
    create(lab, { threads, discipline }): Program {
      const monitor = new SemaphoreMonitor(lab, discipline);
      const hasForks = range(threads).map((thread) => monitor.variable(`hasForks[${thread}]`));
      const forksDown = monitor.condition('forksDown');
      return dinner(lab, {
        enter: (me) =>
          monitor.run(me, () => {
            forksDown.waitUntil(() => neighbours(me, threads).every((other) => hasForks[other].value === 0));
            hasForks[me].value = 1;
          }),
        leave: (me) =>
          monitor.run(me, () => {
            hasForks[me].value = 0;
            forksDown.signalAll();
          }),
      });
    },
  },
];
