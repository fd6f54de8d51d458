import type { LockDefinition, ThreadLock } from '../../core/lock.ts';
import { othersThan } from '../../core/memory.ts';

export default {
  name: 'filter',
  summary: 'N-1 levels of peterson, each of which holds back the last to arrive',
  survivesOwnerDeath: true,
  create(memory, threads): ThreadLock {
    const level = memory.words('level', threads);
    const last = memory.words('last', threads);
    return {
      lock(me): void {
        const others = othersThan(me, threads);
        for (let stage = 1; stage < threads; stage++) {
          level[me].store(stage);
          last[stage].store(me);
          const isBelow = (other: number): boolean => memory.call(() => level[other].load() < stage);
          memory.until(() => last[stage].load() !== me || others.every(isBelow));
        }
      },
      unlock: (me) => level[me].store(0),
      ownerDied: (thread) => level[thread].store(0),
    };
  },
} satisfies LockDefinition;
