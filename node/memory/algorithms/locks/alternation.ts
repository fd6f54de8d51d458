import type { LockDefinition, ThreadLock } from '../../core/lock.ts';

export default {
  name: 'alternation',
  summary: 'strict turns',
  flaw: 'a thread waits for the turn of one that does not want it',
  maxThreads: 2,
  create(memory): ThreadLock {
    const turn = memory.word('turn');
    return {
      lock: (me) => memory.until(() => turn.load() === me),
      unlock: (me) => turn.store(1 - me),
    };
  },
} satisfies LockDefinition;
