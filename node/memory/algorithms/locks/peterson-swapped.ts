import type { LockDefinition, ThreadLock } from '../../core/lock.ts';

export default {
  name: 'peterson-swapped',
  summary: 'give the turn away, then raise your flag',
  flaw: 'with the two writes in this order, both can enter',
  maxThreads: 2,
  create(memory): ThreadLock {
    const flag = memory.words('flag', 2);
    const turn = memory.word('turn');
    return {
      lock(me): void {
        const other = 1 - me;
        turn.store(other);
        flag[me].store(1);
        memory.until(() => flag[other].load() === 0 || turn.load() === me);
      },
      unlock: (me) => flag[me].store(0),
    };
  },
} satisfies LockDefinition;
