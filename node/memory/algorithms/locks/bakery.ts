import type { LockDefinition, ThreadLock } from '../../core/lock.ts';
import { type Memory, othersThan, type Word } from '../../core/memory.ts';

const NONE = 0;

/**
 * Lamport's numbers grow without bound while the bakery is never empty. Here they run round a circle instead. Each
 * is chosen past that of the last thread to enter, which keeps all numbers in use within half of the circle.
 */
export function bakery(memory: Memory, threads: number, winsTie: (me: number, other: number) => boolean): ThreadLock {
  const choosing = memory.words('choosing', threads);
  const number = memory.words('number', threads);
  const circle = 2 * threads + 1;
  const entered = memory.word('entered', { initial: circle });
  const lead = (a: number, b: number): number => ((a - b + circle + threads) % circle) - threads;

  const later = (word: Word, sofar: number): number =>
    memory.call(() => {
      const value = word.load();
      return sofar === NONE || (value !== NONE && lead(value, sofar) > 0) ? value : sofar;
    });

  function choose(me: number): number {
    // `entered` comes last, so that it covers a thread that has been served since its number was read as NONE.
    const words = [...othersThan(me, threads).map((other) => number[other]), entered];
    return (words.reduce((highest, word) => later(word, highest), NONE) % circle) + 1;
  }

  return {
    lock(me): void {
      choosing[me].store(1);
      const mine = memory.call(() => choose(me));
      number[me].store(mine);
      choosing[me].store(0);
      for (const other of othersThan(me, threads)) {
        memory.until(() => choosing[other].load() === 0);
        memory.until(() => {
          const theirs = number[other].load();
          return theirs === NONE || lead(theirs, mine) > 0 || (theirs === mine && winsTie(me, other));
        });
      }
      entered.store(mine);
    },
    unlock: (me) => number[me].store(NONE),
    ownerDied(thread): void {
      number[thread].store(NONE);
      choosing[thread].store(0);
    },
  };
}

export default {
  name: 'bakery',
  summary: 'choose a number above all others, with reads and writes alone; the lowest goes first',
  survivesOwnerDeath: true,
  create: (memory, threads) => bakery(memory, threads, (me, other) => me < other),
} satisfies LockDefinition;
