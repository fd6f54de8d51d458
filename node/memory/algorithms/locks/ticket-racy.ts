import type { LockDefinition, ThreadLock } from '../../core/lock.ts';

export default {
  name: 'ticket-racy',
  summary: 'ticket, but the number is read and then incremented',
  flaw: 'two threads can draw one number; they enter together, or one is passed over for good',
  check: { threads: 2 },
  create(memory): ThreadLock {
    const next = memory.word('next', { counter: true });
    const serving = memory.word('serving', { counter: true });
    return {
      lock(): void {
        const ticket = next.load();
        next.store(ticket + 1);
        memory.until(() => serving.load() === ticket);
      },
      unlock: () => void serving.add(1),
    };
  },
} satisfies LockDefinition;
