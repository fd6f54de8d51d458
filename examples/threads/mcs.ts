// The queue lock of Mellor-Crummey and Scott (1991). The waiters form a linked list, and each spins on a word of its
// own. A node of the list is a thread's number, and its fields are arrays of words.
//
// Threads enter in the order of their exchanges on tail. The check still reports unbounded overtaking, because it
// counts from a thread's first write, which comes before the exchange.
//
//   mutexlab check examples/threads/mcs.ts    everything holds
//   mutexlab threads examples/threads/mcs.ts ticket
import { defineLock } from 'mutexlab';

const NOBODY = -1;

export default defineLock({
  name: 'mcs',
  create(memory, threads) {
    const tail = memory.word('tail', { initial: NOBODY });
    const next = memory.words('next', threads, { initial: NOBODY });
    const waiting = memory.words('waiting', threads);
    return {
      lock(me: number): void {
        next[me].store(NOBODY);
        const predecessor = tail.exchange(me);
        if (predecessor === NOBODY) return;
        waiting[me].store(1);
        next[predecessor].store(me);
        while (waiting[me].load() === 1) {}
      },
      unlock(me: number): void {
        if (next[me].load() === NOBODY) {
          if (tail.compareExchange(me, NOBODY) === me) return;
          // A successor has joined the queue, but has not yet linked itself to this node.
          while (next[me].load() === NOBODY) {}
        }
        waiting[next[me].load()].store(0);
      },
    };
  },
});
