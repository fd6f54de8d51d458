import { disciplines } from '../../core/discipline.ts';
import type { MachineSemaphore } from '../../core/machine.ts';
import type { Word } from '../../core/memory.ts';
import type { InstrumentedMachine, ProgramDefinition, ThreadSettings } from '../../core/program.ts';
import { SemaphoreMonitor, type Variable } from '../monitors/monitor.ts';
import { splitSemaphore } from '../semaphores/split.ts';
import { type Door, doorOf, lightSwitch, twoClasses } from './two-classes.ts';

/** The entry and exit protocol of the readers, and that of the writers. */
type Doors = [Door, Door];

/** A thread holds `turnstile` while it waits to enter, so all who come later wait behind it. */
function behind(turnstile: MachineSemaphore, door: Door): Door {
  return {
    enter(me): void {
      turnstile.acquire(me);
      door.enter(me);
      turnstile.release();
    },
    leave: door.leave,
  };
}

function readerPreference(machine: InstrumentedMachine): Doors {
  const room = machine.semaphore('room', 1);
  return [lightSwitch(machine, 'readers', room), doorOf(room)];
}

function writerPreference(machine: InstrumentedMachine): Doors {
  const [reading, writing] = readerPreference(machine);
  const mayRead = machine.semaphore('mayRead', 1);
  const writers = lightSwitch(machine, 'writers', mayRead);
  return [
    // Readers first queue at `oneReader`, so a writer finds at most one reader ahead of it at `mayRead`.
    behind(machine.semaphore('oneReader', 1), behind(mayRead, reading)),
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

function arrivalOrder(machine: InstrumentedMachine): Doors {
  const [reading, writing] = readerPreference(machine);
  const turnstile = machine.semaphore('turnstile', 1);
  return [behind(turnstile, reading), behind(turnstile, writing)];
}

function withBaton(machine: InstrumentedMachine, wakesReadersIf: 'delayedReaders' | 'readers'): Doors {
  const gates = splitSemaphore(machine, ['entry', 'read', 'write']);
  const [readers, writers, delayedReaders, delayedWriters] = [
    'readers',
    'writers',
    'delayedReaders',
    'delayedWriters',
  ].map((name) => machine.word(name));
  const mayRead = (): boolean => writers.load() === 0;
  const mayWrite = (): boolean => writers.load() === 0 && readers.load() === 0;

  function pass(): void {
    if (machine.call(() => mayRead() && { readers, delayedReaders }[wakesReadersIf].load() > 0)) {
      delayedReaders.add(-1);
      gates.read.release();
    } else if (machine.call(() => mayWrite() && delayedWriters.load() > 0)) {
      delayedWriters.add(-1);
      gates.write.release();
    } else gates.entry.release();
  }

  function door(active: Word, delayed: Word, gate: MachineSemaphore, mayEnter: () => boolean): Door {
    return {
      enter(me): void {
        machine.call(() => {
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
        machine.call(() => void active.add(-1));
        pass();
      },
    };
  }

  return [door(readers, delayedReaders, gates.read, mayRead), door(writers, delayedWriters, gates.write, mayWrite)];
}

function inMonitor(
  machine: InstrumentedMachine,
  { discipline, threads }: ThreadSettings,
  first: 'readers' | 'writers' | 'earliest',
): Doors {
  const monitor = new SemaphoreMonitor(machine, discipline);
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
          machine.call(wait);
          active.value++;
          // In arrival order, this entry makes it the next thread's turn, so that thread must be woken.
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
        machine.call(() => void waitingWriters.value++);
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
  doors: (machine: InstrumentedMachine, settings: ThreadSettings) => Doors,
  more: Partial<ProgramDefinition> = {},
): ProgramDefinition {
  const reader = { role: 'reader', work: 'finishes reading', shares: true };
  const writer = { role: 'writer', work: 'finishes writing', shares: false };
  return {
    name,
    summary,
    hasEntryProtocol: true,
    minThreads: 2,
    create: (machine, settings) =>
      twoClasses(machine, 'a writer is inside alone', [reader, writer], doors(machine, settings)),
    ...more,
  };
}

/** Only two writers together can starve a reader, and four threads include two writers. */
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
  problem('readers-writers-baton', 'reader preference by passing the baton', (machine) =>
    withBaton(machine, 'delayedReaders'),
  ),
  problem(
    'baton-miscounted',
    'readers-writers-baton with the wrong count in one test',
    (machine) => withBaton(machine, 'readers'),
    {
      flaw: 'wakes a reader when readers are active, not delayed, and deadlocks',
    },
  ),
  problem(
    'readers-writers-monitor',
    'reader preference in a monitor',
    (machine, settings) => inMonitor(machine, settings, 'readers'),
    { disciplines },
  ),
  problem(
    'readers-writers-writer-preference-monitor',
    'writer preference in a monitor',
    (machine, settings) => inMonitor(machine, settings, 'writers'),
    { disciplines, ...twoWriters },
  ),
  problem(
    'readers-writers-arrival-order-monitor',
    'arrival order in a monitor, by tickets',
    (machine, settings) => inMonitor(machine, settings, 'earliest'),
    { disciplines },
  ),
];
