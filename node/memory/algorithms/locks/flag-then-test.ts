import type { LockDefinition, ThreadLock } from '../../core/lock.ts';

export default {
  name: 'flag-then-test',
  summary: 'raise your flag, then wait until the other is down',
  flaw: 'deadlock when both raise their flags',
  maxThreads: 2,
  create(memory): ThreadLock {
    const flag = memory.words('flag', 2);
    return {
      lock(me): void {
        flag[me].store(1);
        memory.until(() => flag[1 - me].load() === 0);
      },
      unlock: (me) => flag[me].store(0),
    };
  },
} satisfies LockDefinition;
