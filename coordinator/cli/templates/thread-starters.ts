// The texts that `new --kind` writes for thread code. Each passes `check`, and is both JavaScript and TypeScript.

const rules = `// create runs once in each thread. Only words are shared: every JavaScript variable belongs to its thread.
// A word is a 32-bit integer with load, store, exchange, add, compareExchange, wait and notify.
// Write plain loops and helper functions. Threads are numbered from 0, and \`me\` is this thread's number.`;

const lock = (name: string): string => `// A lock to start from: Peterson's, for two threads.
//
${rules}
import { defineLock } from 'mutexlab';

export default defineLock({
  name: '${name}',
  threads: 2, // Remove this line if your lock works for any number of threads.

  create(memory, threads) {
    const flag = memory.words('flag', threads);
    const turn = memory.word('turn');
    return {
      lock(me) {
        const other = 1 - me;
        flag[me].store(1);
        turn.store(other);
        while (flag[other].load() === 1 && turn.load() === other) {
          // Wait.
        }
      },

      unlock(me) {
        flag[me].store(0);
      },
    };
  },
});
`;

const barrier = (
  name: string,
): string => `// A barrier to start from: the last thread to arrive resets the count, and reverses the sense.
//
${rules}
import { defineBarrier } from 'mutexlab';

export default defineBarrier({
  name: '${name}',

  create(memory, threads) {
    const count = memory.word('count');
    const sense = memory.word('sense');
    let mySense = 0;
    return {
      // It must return only when every thread has arrived, and must work again in the next round.
      arrive() {
        mySense = 1 - mySense;
        if (count.add(1) === threads - 1) {
          count.store(0);
          sense.store(mySense);
        }
        while (sense.load() !== mySense) {
          // Wait.
        }
      },
    };
  },
});
`;

const program = (
  name: string,
): string => `// A program to start from: each thread passes through a room, which a semaphore guards.
//
${rules}
// memory also has monitor(name), await(guard, action) and assert(holds, rule).
import { defineProgram } from 'mutexlab';

export default defineProgram({
  name: '${name}',

  create(memory) {
    const door = memory.semaphore('door', 1);
    const inside = memory.word('inside');
    return {
      // One round. Each thread runs --entries rounds, 1 by default.
      run() {
        door.acquire();
        inside.store(inside.load() + 1);
        inside.store(inside.load() - 1);
        door.release();
      },

      // This must be true after every step.
      invariant: () => inside.load() <= 1,

      // This runs once, when every thread has finished.
      finish() {
        memory.assert(inside.load() === 0, 'the room is empty at the end');
      },
    };
  },
});
`;

const starters = { lock, barrier, program };

export function threadStarter(kind: keyof typeof starters, name: string): string {
  return starters[kind](name);
}
