import type { Lock, LockDefinition } from './lock.ts';

export default {
  name: 'ticket',
  summary: 'draw a number by fetch-and-add, and spin until it is served',
  create(memory): Lock {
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
