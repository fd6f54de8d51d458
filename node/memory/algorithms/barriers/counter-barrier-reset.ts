import type { Arrive, BarrierDefinition } from './barrier.ts';

export default {
  name: 'counter-barrier-reset',
  summary: 'one counter; the others wait for the last to zero it',
  flaw: 'hangs when a fast thread arrives again before a slow one has seen the zero',
  create(machine, { threads }): Arrive {
    const count = machine.word('count');
    return () => {
      if (count.add(1) < threads - 1) machine.until(() => count.load() === 0);
      else count.store(0);
    };
  },
} satisfies BarrierDefinition;
