import type { LockDefinition, ThreadLock } from '../../core/lock.ts';

export default {
  name: 'await-lock',
  summary: 'one atomic "await (not locked) locked = true"',
  create(memory): ThreadLock {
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
