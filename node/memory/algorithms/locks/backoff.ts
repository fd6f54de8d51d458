import type { LockDefinition, ThreadLock } from '../../core/lock.ts';

const FIRST_PAUSE_SPINS = 32;
const LONGEST_PAUSE_SPINS = 4096;

export default {
  name: 'backoff',
  summary: 'test-and-test-and-set that pauses twice as long after each lost race',
  create(memory): ThreadLock {
    const locked = memory.word('locked');
    return {
      lock(): void {
        // It changes only how long a pause lasts, so the checker may forget it.
        let spins = FIRST_PAUSE_SPINS;
        memory.until(() => {
          if (locked.load() === 1) return false;
          if (locked.exchange(1) === 0) return true;
          memory.pause(spins);
          spins = Math.min(2 * spins, LONGEST_PAUSE_SPINS);
          return false;
        });
      },
      unlock: () => locked.store(0),
    };
  },
} satisfies LockDefinition;
