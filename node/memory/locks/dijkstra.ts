import { othersThan } from '../memory.ts';
import type { Lock, LockDefinition } from './lock.ts';

const [IDLE, WANTING, CLAIMING] = [0, 1, 2];

export default {
  name: 'dijkstra',
  summary: 'take the turn from an idle thread, then claim the section if nobody else does',
  survivesOwnerDeath: true,
  create(memory, threads): Lock {
    const control = memory.words('control', threads, { show: (value) => ['idle', 'wanting', 'claiming'][value] });
    const turn = memory.word('turn');
    return {
      lock(me): void {
        const others = othersThan(me, threads);
        memory.until(() => {
          control[me].store(WANTING);
          memory.until(() => {
            const favoured = turn.load();
            if (favoured !== me && control[favoured].load() === IDLE) turn.store(me);
            return favoured === me;
          });
          control[me].store(CLAIMING);
          return others.every((other) => memory.call(() => control[other].load() !== CLAIMING));
        });
      },
      unlock: (me) => control[me].store(IDLE),
      ownerDied: (thread) => control[thread].store(IDLE),
    };
  },
} satisfies LockDefinition;
