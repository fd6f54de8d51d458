import { disciplines } from '../monitors/discipline.ts';
import { SemaphoreMonitor } from '../monitors/monitor.ts';
import type { Lab, Program, ProgramDefinition } from '../program.ts';

function singleWait(lab: Lab, announce: () => void, wait: () => void): Program {
  const prepared = lab.word('prepared');
  return {
    role: (me) => (me === 0 ? 'announces' : 'waits'),
    round(me, index): void {
      if (me === 0) {
        prepared.store(index + 1);
        announce();
      } else {
        wait();
        lab.assert(prepared.load() > index, 'a wait ends only after its event');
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
    create(lab): Program {
      const happened = lab.semaphore('happened', 0);
      return singleWait(
        lab,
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
    create(lab, { discipline }): Program {
      const monitor = new SemaphoreMonitor(lab, discipline);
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
        lab,
        () => monitor.run(0, announce),
        () => monitor.run(1, wait),
      );
    },
  },
];
