import { othersThan } from '../memory.ts';
import type { Lock, LockDefinition } from './lock.ts';

const [IDLE, WANTING, CLAIMING] = [0, 1, 2];

export default {
  name: 'knuth',
  summary: 'the turn goes round; claim the section when all between it and you are idle',
  survivesOwnerDeath: true,
  create(memory, threads): Lock {
    const control = memory.words('control', threads, { show: (value) => ['idle', 'wanting', 'claiming'][value] });
    const turn = memory.word('turn');
    const below = (thread: number): number => (thread + threads - 1) % threads;
    return {
      lock(me): void {
        const others = othersThan(me, threads);
        memory.until(() => {
          control[me].store(WANTING);
          memory.until(() => {
            for (let other = turn.load(); other !== me; other = below(other)) {
              if (control[other].load() !== IDLE) return false;
            }
            return true;
          });
          control[me].store(CLAIMING);
          return others.every((other) => memory.call(() => control[other].load() !== CLAIMING));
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
