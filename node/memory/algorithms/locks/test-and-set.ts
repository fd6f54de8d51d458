import type { LockDefinition, ThreadLock } from '../../core/lock.ts';

export default {
  name: 'test-and-set',
  summary: 'spin on an atomic exchange',
  create(memory): ThreadLock {
    const locked = memory.word('locked');
    return {
      lock: () => memory.until(() => locked.exchange(1) === 0),
      unlock: () => locked.store(0),
    };
  },
} satisfies LockDefinition;
