// A lock with one shared flag: 0 is free, 1 is taken.
export default {
  name: 'one-flag',
  create(memory) {
    const locked = memory.word('locked');
    return {
      lock() {
        while (locked.load() === 1) {
          // Wait until the lock is free.
        }
        locked.store(1);
      },
      unlock() {
        locked.store(0);
      },
    };
  },
};
