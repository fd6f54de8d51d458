// Problems in which two classes of threads exclude each other: readers and writers, and cars on a one-lane bridge.
import type { MachineSemaphore } from '../../core/machine.ts';
import { ghosts, type InstrumentedMachine, type Program } from '../../core/program.ts';

/** An entry protocol and its exit protocol. */
export interface Door {
  enter(me: number): void;
  leave(me: number): void;
}

interface ThreadClass {
  role: string;
  work: string;
  /** Whether its members may be inside together. */
  shares: boolean;
}

/** Even threads are of the first class, and odd threads of the second. The classes exclude each other. */
export function twoClasses(
  machine: InstrumentedMachine,
  rule: string,
  classes: [ThreadClass, ThreadClass],
  doors: [Door, Door],
): Program {
  const inside = ghosts(machine, 'inside', 2);
  return {
    role: (me) => classes[me % 2].role,
    round(me): void {
      const mine = me % 2;
      machine.call(() => doors[mine].enter(me));
      machine.withoutStep(() => {
        const alone = inside[mine].add(1) === 0;
        machine.assert((alone || classes[mine].shares) && inside[1 - mine].load() === 0, rule);
      });
      machine.enter();
      machine.act(classes[mine].work);
      machine.withoutStep(() => void inside[mine].add(-1));
      doors[mine].leave(me);
    },
  };
}

export function doorOf(semaphore: MachineSemaphore): Door {
  return { enter: (me) => semaphore.acquire(me), leave: () => semaphore.release() };
}

/** The "lightswitch" pattern: the first thread of a group to enter acquires `room`, and the last to leave releases it. */
export function lightSwitch(machine: InstrumentedMachine, name: string, room: MachineSemaphore): Door {
  const count = machine.word(name);
  const mutex = machine.semaphore(`${name}Mutex`, 1);
  return {
    enter(me): void {
      mutex.acquire(me);
      machine.call(() => {
        if (count.add(1) === 0) room.acquire(me);
      });
      mutex.release();
    },
    leave(me): void {
      mutex.acquire(me);
      machine.call(() => {
        if (count.add(-1) === 1) room.release();
      });
      mutex.release();
    },
  };
}
