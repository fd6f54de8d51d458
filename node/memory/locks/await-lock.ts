import type { Lock, LockDefinition } from './lock.ts';

export default {
  name: 'await-lock',
  summary: 'one atomic "await (not locked) locked = true"',
  create(memory): Lock {
    const locked = memory.word('locked');
    return {
      lock: () =>
        memory.await(
          () => locked.load() === 0,
          () => locked.store(1),
        ),
      unlock: () => locked.store(0),
    };
  },
} satisfies LockDefinition;
