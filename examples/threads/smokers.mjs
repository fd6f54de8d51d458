// The cigarette smokers (Patil, 1971). An agent puts two of three ingredients on the table. The smoker who owns the
// third should take both, and then tell the agent to go on.
//
// In this obvious solution, each smoker waits for one ingredient and then for the other. It can deadlock, because two
// smokers can take one ingredient each. To mend it, give each smoker a semaphore, and signal only the right one.
//
//   mutexlab check examples/threads/smokers.mjs    progress is violated, and the check says who waits for what
export default {
  name: 'smokers',
  threads: 4,
  create(memory) {
    const ingredients = ['tobacco', 'paper', 'matches'].map((name) => memory.semaphore(name, 0));
    const tableEmpty = memory.semaphore('tableEmpty', 1);
    const neededBy = (smoker) => [ingredients[(smoker + 1) % 3], ingredients[(smoker + 2) % 3]];

    function agent() {
      for (let smoker = 0; smoker < 3; smoker++) {
        tableEmpty.acquire();
        for (const ingredient of neededBy(smoker)) ingredient.release();
      }
    }

    function smoke(smoker) {
      for (const ingredient of neededBy(smoker)) ingredient.acquire();
      tableEmpty.release();
    }

    return {
      run(me) {
        if (me === 3) agent();
        else smoke(me);
      },
    };
  },
};
