import type { LockDefinition, ThreadLock } from '../../core/lock.ts';

export default {
  name: 'peterson',
  summary: 'raise your flag, then give the turn away',
  aliases: ['tie-breaker'],
  maxThreads: 2,
  survivesOwnerDeath: true,
  create(memory): ThreadLock {
    const flag = memory.words('flag', 2);
    const turn = memory.word('turn');
    return {
      lock(me): void {
        const other = 1 - me;
        flag[me].store(1);
        turn.store(other);
        memory.until(() => flag[other].load() === 0 || turn.load() === me);
      },
      unlock: (me) => flag[me].store(0),
      ownerDied: (thread) => flag[thread].store(0),
    };
  },
} satisfies LockDefinition;
