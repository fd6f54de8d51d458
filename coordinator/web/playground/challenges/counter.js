// Each thread adds 1 to a shared counter.
export default {
  name: 'counter',
  create(memory, threads) {
    const counter = memory.word('counter');
    return {
      run() {
        const value = counter.load();
        counter.store(value + 1);
      },
      // This runs once, when every thread has finished.
      finish() {
        memory.assert(counter.load() === threads, 'every update counts');
      },
    };
  },
};
