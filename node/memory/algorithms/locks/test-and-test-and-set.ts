import type { LockDefinition, ThreadLock } from '../../core/lock.ts';

export default {
  name: 'test-and-test-and-set',
  summary: 'spin on a read, and exchange only when the lock looks free',
  create(memory): ThreadLock {
    const locked = memory.word('locked');
    return {
      lock: () => memory.until(() => locked.load() === 0 && locked.exchange(1) === 0),
      unlock: () => locked.store(0),
    };
  },
} satisfies LockDefinition;
