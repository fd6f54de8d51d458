// Raise your own flag, then wait while the other is up.
export default {
  name: 'two-flags',
  threads: 2,
  create(memory) {
    const flag = memory.words('flag', 2);
    return {
      lock(me) {
        const other = 1 - me;
        flag[me].store(1);
        while (flag[other].load() === 1) {
          // Wait.
        }
      },
      unlock(me) {
        flag[me].store(0);
      },
    };
  },
};
