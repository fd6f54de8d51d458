import type { LockDefinition, ThreadLock } from '../../core/lock.ts';

export default {
  name: 'ticket',
  summary: 'draw a number by fetch-and-add, and spin until it is served',
  create(memory): ThreadLock {
    const next = memory.word('next', { counter: true });
    const serving = memory.word('serving', { counter: true });
    return {
      lock(): void {
        const ticket = next.add(1);
        memory.until(() => serving.load() === ticket);
      },
      unlock: () => void serving.add(1),
    };
  },
} satisfies LockDefinition;
