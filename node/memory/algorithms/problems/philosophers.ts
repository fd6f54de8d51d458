import { disciplines } from '../../core/discipline.ts';
import { range } from '../../core/memory.ts';
import { ghosts, type InstrumentedMachine, type Program, type ProgramDefinition } from '../../core/program.ts';
import { SemaphoreMonitor } from '../monitors/monitor.ts';
import type { Door } from './two-classes.ts';

function neighbours(me: number, threads: number): number[] {
  return [(me + threads - 1) % threads, (me + 1) % threads];
}

function dinner(machine: InstrumentedMachine, table: Door): Program {
  const eating = ghosts(machine, 'eating');
  return {
    round(me): void {
      machine.call(() => table.enter(me));
      machine.withoutStep(() => {
        eating[me].store(1);
        const alone = neighbours(me, machine.threads).every((other) => eating[other].load() === 0);
        machine.assert(alone, 'neighbours never eat together');
      });
      machine.enter();
      machine.act('finishes eating');
      machine.withoutStep(() => eating[me].store(0));
      table.leave(me);
    },
  };
}

function withForks(machine: InstrumentedMachine, lastTakesRightFirst: boolean): Program {
  const { threads } = machine;
  const forks = range(threads).map((fork) => machine.semaphore(`fork[${fork}]`, 1, 1));
  function forksOf(me: number): number[] {
    const leftThenRight = [me, (me + 1) % threads];
    return lastTakesRightFirst && me === threads - 1 ? leftThenRight.reverse() : leftThenRight;
  }
  return dinner(machine, {
    enter(me): void {
      for (const fork of forksOf(me)) forks[fork].acquire(me);
    },
    leave(me): void {
      for (const fork of forksOf(me)) forks[fork].release();
    },
  });
}

const common = { hasEntryProtocol: true, minThreads: 2, run: { threads: 5 }, check: { threads: 5 } };

export const philosophers: readonly ProgramDefinition[] = [
  {
    ...common,
    name: 'philosophers',
    summary: 'a semaphore for each fork; the last philosopher takes the right one first',
    create: (machine) => withForks(machine, true),
  },
  {
    ...common,
    name: 'philosophers-naive',
    summary: 'every philosopher takes the left fork first',
    flaw: 'deadlock when each holds one fork',
    create: (machine) => withForks(machine, false),
  },
  {
    ...common,
    name: 'philosophers-monitor',
    summary: 'take both forks at once in a monitor; two neighbours can starve the one between them',
    disciplines,
    check: { threads: 4 },
    create(machine, { threads, discipline }): Program {
      const monitor = new SemaphoreMonitor(machine, discipline);
      const hasForks = range(threads).map((thread) => monitor.variable(`hasForks[${thread}]`));
      const forksDown = monitor.condition('forksDown');
      return dinner(machine, {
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
