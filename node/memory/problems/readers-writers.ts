import type { Semaphore } from '../machine.ts';
import type { Word } from '../memory.ts';
import { disciplines } from '../monitors/discipline.ts';
import { SemaphoreMonitor, type Variable } from '../monitors/monitor.ts';
import type { Lab, ProgramDefinition, Settings } from '../program.ts';
import { splitSemaphore } from '../semaphores/split.ts';
import { type Door, doorOf, lightSwitch, twoClasses } from './two-classes.ts';

/** The readers' door, and the writers'. */
type Doors = [Door, Door];

function behind(turnstile: Semaphore, door: Door): Door {
  return {
    enter(me): void {
      turnstile.acquire(me);
      door.enter(me);
      turnstile.release();
    },
    leave: door.leave,
  };
}

function readerPreference(lab: Lab): Doors {
  const room = lab.semaphore('room', 1);
  return [lightSwitch(lab, 'readers', room), doorOf(room)];
}

function writerPreference(lab: Lab): Doors {
  const [reading, writing] = readerPreference(lab);
  const mayRead = lab.semaphore('mayRead', 1);
  const writers = lightSwitch(lab, 'writers', mayRead);
  return [
    // Readers queue one step further out, so that a writer finds at most one ahead of it at `mayRead`.
    behind(lab.semaphore('oneReader', 1), behind(mayRead, reading)),
    {
      enter(me): void {
        writers.enter(me);
        writing.enter(me);
      },
      leave(me): void {
        writing.leave(me);
        writers.leave(me);
      },
    },
  ];
}

function arrivalOrder(lab: Lab): Doors {
  const [reading, writing] = readerPreference(lab);
  const turnstile = lab.semaphore('turnstile', 1);
  return [behind(turnstile, reading), behind(turnstile, writing)];
}

function withBaton(lab: Lab, wakesReadersIf: 'delayedReaders' | 'readers'): Doors {
  const gates = splitSemaphore(lab, ['entry', 'read', 'write']);
  const [readers, writers, delayedReaders, delayedWriters] = [
    'readers',
    'writers',
    'delayedReaders',
    'delayedWriters',
  ].map((name) => lab.word(name));
  const mayRead = (): boolean => writers.load() === 0;
  const mayWrite = (): boolean => writers.load() === 0 && readers.load() === 0;

  function pass(): void {
    if (lab.call(() => mayRead() && { readers, delayedReaders }[wakesReadersIf].load() > 0)) {
      delayedReaders.add(-1);
      gates.read.release();
    } else if (lab.call(() => mayWrite() && delayedWriters.load() > 0)) {
      delayedWriters.add(-1);
      gates.write.release();
    } else gates.entry.release();
  }

  function door(active: Word, delayed: Word, gate: Semaphore, mayEnter: () => boolean): Door {
    return {
      enter(me): void {
        lab.call(() => {
          gates.entry.acquire(me);
          if (!mayEnter()) {
            delayed.add(1);
            gates.entry.release();
            gate.acquire(me);
          }
          active.add(1);
        });
        pass();
      },
      leave(me): void {
        gates.entry.acquire(me);
        lab.call(() => void active.add(-1));
        pass();
      },
    };
  }

  return [door(readers, delayedReaders, gates.read, mayRead), door(writers, delayedWriters, gates.write, mayWrite)];
}

function inMonitor(lab: Lab, { discipline, threads }: Settings, first: 'readers' | 'writers' | 'earliest'): Doors {
  const monitor = new SemaphoreMonitor(lab, discipline);
  const [readers, writers] = [monitor.variable('readers'), monitor.variable('writers')];
  const changed = monitor.condition('changed');
  monitor.invariant = {
    rule: 'the counts show readers or one writer',
    holds: () => writers.value === 0 || (writers.value === 1 && readers.value === 0),
  };
  const mayRead = (): boolean => writers.value === 0;
  const mayWrite = (): boolean => writers.value === 0 && readers.value === 0;

  function door(active: Variable, wait: () => void): Door {
    return {
      enter: (me) =>
        monitor.run(me, () => {
          lab.call(wait);
          active.value++;
          // Only in arrival order can one thread's entry let the next one in.
          if (first === 'earliest') changed.signalAll();
        }),
      leave: (me) =>
        monitor.run(me, () => {
          active.value--;
          changed.signalAll();
        }),
    };
  }

  if (first === 'readers') {
    return [door(readers, () => changed.waitUntil(mayRead)), door(writers, () => changed.waitUntil(mayWrite))];
  }
  if (first === 'writers') {
    const waitingWriters = monitor.variable('waitingWriters');
    return [
      door(readers, () => changed.waitUntil(() => mayRead() && waitingWriters.value === 0)),
      door(writers, () => {
        lab.call(() => void waitingWriters.value++);
        changed.waitUntil(mayWrite);
        waitingWriters.value--;
      }),
    ];
  }
  const [next, serving] = [monitor.variable('next'), monitor.variable('serving')];
  function inTurn(mayEnter: () => boolean): void {
    const ticket = next.value;
    next.value = (ticket + 1) % threads;
    changed.waitUntil(() => serving.value === ticket && mayEnter());
    serving.value = (ticket + 1) % threads;
  }
  return [door(readers, () => inTurn(mayRead)), door(writers, () => inTurn(mayWrite))];
}

function problem(
  name: string,
  summary: string,
  doors: (lab: Lab, settings: Settings) => Doors,
  more: Partial<ProgramDefinition> = {},
): ProgramDefinition {
  const reader = { role: 'reader', work: 'finishes reading', shares: true };
  const writer = { role: 'writer', work: 'finishes writing', shares: false };
  return {
    name,
    summary,
    contest: true,
    minThreads: 2,
    create: (lab, settings) => twoClasses(lab, 'a writer is inside alone', [reader, writer], doors(lab, settings)),
    ...more,
  };
}

/** It takes two writers to starve a reader. */
const twoWriters = { check: { threads: 4 } };

export const readersWriters: readonly ProgramDefinition[] = [
  problem('readers-writers', 'reader preference, on semaphores; writers can starve', readerPreference),
  problem(
    'readers-writers-writer-preference',
    'a waiting writer stops new readers, which can starve',
    writerPreference,
    twoWriters,
  ),
  problem('readers-writers-arrival-order', 'all pass one turnstile, so nobody starves', arrivalOrder),
  problem('readers-writers-baton', 'reader preference by passing the baton', (lab) => withBaton(lab, 'delayedReaders')),
  problem(
    'baton-miscounted',
    'readers-writers-baton with the wrong count in one test',
    (lab) => withBaton(lab, 'readers'),
    {
      flaw: 'wakes a reader when readers are active, not delayed, and deadlocks',
    },
  ),
  problem(
    'readers-writers-monitor',
    'reader preference in a monitor',
    (lab, settings) => inMonitor(lab, settings, 'readers'),
    { disciplines },
  ),
  problem(
    'readers-writers-writer-preference-monitor',
    'writer preference in a monitor',
    (lab, settings) => inMonitor(lab, settings, 'writers'),
    { disciplines, ...twoWriters },
  ),
  problem(
    'readers-writers-arrival-order-monitor',
    'arrival order in a monitor, by tickets',
    (lab, settings) => inMonitor(lab, settings, 'earliest'),
    { disciplines },
  ),
];
