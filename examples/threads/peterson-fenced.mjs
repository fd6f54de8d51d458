// Peterson's lock for two threads, with the one fence that it needs on an x86 processor.
//
//   mutexlab check examples/threads/peterson-fenced.mjs --memory tso                  holds
//   mutexlab check examples/threads/peterson-fenced.mjs --memory pso --find-fences    needs one more fence
//   mutexlab threads peterson examples/threads/peterson-fenced.mjs --memory tso       only the first loses updates
export default {
  name: 'peterson-fenced',
  threads: 2,
  create(memory) {
    const flag = memory.words('flag', 2);
    const turn = memory.word('turn');
    return {
      lock(me) {
        const other = 1 - me;
        flag[me].store(1);
        turn.store(other);
        // Without this, both stores can still be in the store buffer when the thread reads the other flag.
        memory.fence();
        while (flag[other].load() === 1 && turn.load() === other) {}
      },
      unlock(me) {
        flag[me].store(0);
      },
    };
  },
};
