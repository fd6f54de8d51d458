import { type Arrive, type BarrierDefinition, takeFlag } from './barrier.ts';

export default {
  name: 'butterfly-one-flag',
  summary: 'butterfly with one flag per thread for all stages',
  flaw: 'a flag raised for one stage is taken for another, and a thread gets through early',
  check: { threads: 4, entries: 2 },
  refuses: ({ threads }) => (threads & (threads - 1) ? `it needs a power of two threads, not ${threads}` : undefined),
  create(machine, { threads }): Arrive {
    const arrive = machine.words('arrive', threads);
    return (me) => {
      for (let distance = 1; distance < threads; distance *= 2) {
        machine.until(() => arrive[me].load() === 0);
        arrive[me].store(1);
        takeFlag(machine, arrive[me ^ distance]);
      }
    };
  },
} satisfies BarrierDefinition;
