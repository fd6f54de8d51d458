// Lamport's fast lock (1987). It uses only reads and writes. A thread that meets no other gets in and out with seven
// of them, however many threads there are. The price is that a thread can starve.
//
//   mutexlab check examples/threads/lamport-fast.mjs    exclusion and progress hold, eventualEntry is violated
const NOBODY = -1;

export default {
  name: 'lamport-fast',
  create(memory, threads) {
    const trying = memory.words('trying', threads);
    const x = memory.word('x', { initial: NOBODY }); // the last thread to arrive
    const y = memory.word('y', { initial: NOBODY }); // the thread that claims the lock
    return {
      lock(me) {
        while (true) {
          trying[me].store(1);
          x.store(me);
          if (y.load() === NOBODY) {
            y.store(me);
            // The fast path: nobody has arrived since this thread did.
            if (x.load() === me) return;
            // The slow path: when all have settled, the last to write y wins.
            trying[me].store(0);
            for (const flag of trying) {
              while (flag.load() === 1) {}
            }
            if (y.load() === me) return;
          } else {
            trying[me].store(0);
          }
          while (y.load() !== NOBODY) {}
        }
      },
      unlock(me) {
        y.store(NOBODY);
        trying[me].store(0);
      },
    };
  },
};
