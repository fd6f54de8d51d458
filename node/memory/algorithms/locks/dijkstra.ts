import type { LockDefinition, ThreadLock } from '../../core/lock.ts';
import { claimsAlone, controlWords, IDLE, WANTING } from './dijkstra-flags.ts';

export default {
  name: 'dijkstra',
  summary: 'take the turn from an idle thread, then claim the section if nobody else does',
  survivesOwnerDeath: true,
  create(memory, threads): ThreadLock {
    const control = controlWords(memory, threads);
    const turn = memory.word('turn');
    return {
      lock(me): void {
        memory.until(() => {
          control[me].store(WANTING);
          memory.until(() => {
            const favoured = turn.load();
            if (favoured !== me && control[favoured].load() === IDLE) turn.store(me);
            return favoured === me;
          });
          return claimsAlone(memory, control, me);
        });
      },
      unlock: (me) => control[me].store(IDLE),
      ownerDied: (thread) => control[thread].store(IDLE),
    };
  },
} satisfies LockDefinition;
