// Philosophers sit round a table, with one fork between each two of them.
export default {
  name: 'dining',
  create(memory, threads) {
    const forks = [];
    for (let i = 0; i < threads; i++) {
      const name = `fork[${i}]`;
      forks[i] = memory.semaphore(name, 1);
    }
    return {
      run(me) {
        const left = forks[me];
        const right = forks[(me + 1) % threads];
        left.acquire();
        right.acquire();
        // The philosopher eats here.
        left.release();
        right.release();
      },
    };
  },
};
