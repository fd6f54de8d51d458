// What the readers and writers have in common with the cars on a bridge.
import type { Semaphore } from '../machine.ts';
import { ghosts, type Lab, type Program } from '../program.ts';

export interface Door {
  enter(me: number): void;
  leave(me: number): void;
}

export interface Class {
  role: string;
  work: string;
  /** Whether its members may be inside together. */
  shares: boolean;
}

/** Even threads are of the first class, and odd threads of the second. The classes exclude each other. */
export function twoClasses(lab: Lab, rule: string, classes: [Class, Class], doors: [Door, Door]): Program {
  const inside = ghosts(lab, 'inside', 2);
  return {
    role: (me) => classes[me % 2].role,
    round(me): void {
      const mine = me % 2;
      lab.call(() => doors[mine].enter(me));
      lab.quietly(() => {
        const alone = inside[mine].add(1) === 0;
        lab.assert((alone || classes[mine].shares) && inside[1 - mine].load() === 0, rule);
      });
      lab.enter();
      lab.act(classes[mine].work);
      lab.quietly(() => void inside[mine].add(-1));
      doors[mine].leave(me);
    },
  };
}

export function doorOf(semaphore: Semaphore): Door {
  return { enter: (me) => semaphore.acquire(me), leave: () => semaphore.release() };
}

/** The first of a group to come takes `room`, and the last to go releases it. */
export function lightSwitch(lab: Lab, name: string, room: Semaphore): Door {
  const count = lab.word(name);
  const mutex = lab.semaphore(`${name}Mutex`, 1);
  return {
    enter(me): void {
      mutex.acquire(me);
      lab.call(() => {
        if (count.add(1) === 0) room.acquire(me);
      });
      mutex.release();
    },
    leave(me): void {
      mutex.acquire(me);
      lab.call(() => {
        if (count.add(-1) === 1) room.release();
      });
      mutex.release();
    },
  };
}
