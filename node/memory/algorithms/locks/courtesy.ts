import type { LockDefinition, ThreadLock } from '../../core/lock.ts';

export default {
  name: 'courtesy',
  summary: 'lower your flag for a moment whenever the other is up',
  flaw: 'livelock: both can give way for ever',
  maxThreads: 2,
  create(memory): ThreadLock {
    const flag = memory.words('flag', 2);
    return {
      lock(me): void {
        memory.until(() => {
          flag[me].store(1);
          if (flag[1 - me].load() === 0) return true;
          flag[me].store(0);
          return false;
        });
      },
      unlock: (me) => flag[me].store(0),
    };
  },
} satisfies LockDefinition;
