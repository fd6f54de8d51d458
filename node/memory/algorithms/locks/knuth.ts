import type { LockDefinition, ThreadLock } from '../../core/lock.ts';
import { claimsAlone, controlWords, IDLE, WANTING } from './dijkstra-flags.ts';

export default {
  name: 'knuth',
  summary: 'the turn goes round; claim the section when all between it and you are idle',
  survivesOwnerDeath: true,
  create(memory, threads): ThreadLock {
    const control = controlWords(memory, threads);
    const turn = memory.word('turn');
    const below = (thread: number): number => (thread + threads - 1) % threads;
    return {
      lock(me): void {
        memory.until(() => {
          control[me].store(WANTING);
          memory.until(() => {
            for (let other = turn.load(); other !== me; other = below(other)) {
              if (control[other].load() !== IDLE) return false;
            }
            return true;
          });
          return claimsAlone(memory, control, me);
        });
        turn.store(me);
      },
      unlock(me): void {
        turn.store(below(me));
        control[me].store(IDLE);
      },
      ownerDied: (thread) => control[thread].store(IDLE),
    };
  },
} satisfies LockDefinition;
