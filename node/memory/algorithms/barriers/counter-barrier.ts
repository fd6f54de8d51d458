import type { Arrive, BarrierDefinition } from './barrier.ts';

export default {
  name: 'counter-barrier',
  summary: 'one counter; the last to arrive zeroes it and reverses a shared sense',
  create(machine, { threads }): Arrive {
    const count = machine.word('count');
    const sense = machine.word('sense');
    return () => {
      // The sense cannot turn before this thread has been counted.
      const before = sense.load();
      if (count.add(1) < threads - 1) return machine.until(() => sense.load() !== before);
      count.store(0);
      sense.store(1 - before);
    };
  },
} satisfies BarrierDefinition;
