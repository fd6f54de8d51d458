import type { LockDefinition, ThreadLock } from '../../core/lock.ts';

export default {
  name: 'test-then-flag',
  summary: 'wait until the other flag is down, then raise your own',
  flaw: 'both can test before either raises its flag',
  maxThreads: 2,
  create(memory): ThreadLock {
    const flag = memory.words('flag', 2);
    return {
      lock(me): void {
        memory.until(() => flag[1 - me].load() === 0);
        flag[me].store(1);
      },
      unlock: (me) => flag[me].store(0),
    };
  },
} satisfies LockDefinition;
