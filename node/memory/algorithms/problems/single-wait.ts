import { disciplines } from '../../core/discipline.ts';
import type { InstrumentedMachine, Program, ProgramDefinition } from '../../core/program.ts';
import { SemaphoreMonitor } from '../monitors/monitor.ts';

function singleWait(machine: InstrumentedMachine, announce: () => void, wait: () => void): Program {
  const prepared = machine.word('prepared');
  return {
    role: (me) => (me === 0 ? 'announces' : 'waits'),
    round(me, index): void {
      if (me === 0) {
        prepared.store(index + 1);
        announce();
      } else {
        wait();
        machine.assert(prepared.load() > index, 'a wait ends only after its event');
      }
    },
  };
}

const common = { finite: true, minThreads: 2, maxThreads: 2, check: { entries: 3 } };

export const singleWaits: readonly ProgramDefinition[] = [
  {
    ...common,
    name: 'single-wait',
    summary: 'one thread waits for an event in another, on a semaphore that starts at 0',
    create(machine): Program {
      const happened = machine.semaphore('happened', 0);
      return singleWait(
        machine,
        () => happened.release(),
        () => happened.acquire(1),
      );
    },
  },
  {
    ...common,
    name: 'single-wait-monitor',
    summary: 'the same; a count remembers the events, since a signal does not',
    disciplines,
    create(machine, { discipline }): Program {
      const monitor = new SemaphoreMonitor(machine, discipline);
      const events = monitor.variable('events');
      const happened = monitor.condition('happened');
      function announce(): void {
        events.value++;
        happened.signal();
      }
      function wait(): void {
        happened.waitUntil(() => events.value > 0);
        events.value--;
      }
      return singleWait(
        machine,
        () => monitor.run(0, announce),
        () => monitor.run(1, wait),
      );
    },
  },
];
