import type { LockDefinition, ThreadLock } from '../../core/lock.ts';

export default {
  name: 'dekker',
  summary: 'two flags; on a clash, the thread whose turn it is not backs off',
  maxThreads: 2,
  create(memory): ThreadLock {
    const flag = memory.words('flag', 2);
    const turn = memory.word('turn');
    return {
      lock(me): void {
        flag[me].store(1);
        memory.until(() => {
          if (flag[1 - me].load() === 0) return true;
          if (turn.load() !== me) {
            flag[me].store(0);
            memory.until(() => turn.load() === me);
            flag[me].store(1);
          }
          return false;
        });
      },
      unlock(me): void {
        turn.store(1 - me);
        flag[me].store(0);
      },
    };
  },
} satisfies LockDefinition;
