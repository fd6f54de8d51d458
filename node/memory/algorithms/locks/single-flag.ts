import type { LockDefinition, ThreadLock } from '../../core/lock.ts';

export default {
  name: 'single-flag',
  summary: 'test one shared flag, then set it',
  flaw: 'two threads can both find the flag clear',
  check: { threads: 2 },
  create(memory): ThreadLock {
    const locked = memory.word('locked');
    return {
      lock(): void {
        memory.until(() => locked.load() === 0);
        locked.store(1);
      },
      unlock: () => locked.store(0),
    };
  },
} satisfies LockDefinition;
