import type { LockDefinition } from '../../core/lock.ts';
import { bakery } from './bakery.ts';

export default {
  name: 'bakery-no-tiebreak',
  summary: 'bakery that waits only for lower numbers',
  flaw: 'two threads that choose the same number both enter',
  check: { threads: 2 },
  create: (memory, threads) => bakery(memory, threads, () => true),
} satisfies LockDefinition;
