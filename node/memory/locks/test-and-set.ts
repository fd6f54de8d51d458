import type { Lock, LockDefinition } from './lock.ts';

export default {
  name: 'test-and-set',
  summary: 'spin on an atomic exchange',
  create(memory): Lock {
    const locked = memory.word('locked');
    return {
      lock: () => memory.until(() => locked.exchange(1) === 0),
      unlock: () => locked.store(0),
    };
  },
} satisfies LockDefinition;
