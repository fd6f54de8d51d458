import { type Arrive, type BarrierDefinition, takeFlag } from './barrier.ts';

export default {
  name: 'tree-barrier',
  summary: 'arrivals combine up a binary tree, and the release spreads down it',
  create(machine, { threads }): Arrive {
    const arrive = machine.words('arrive', threads);
    const proceed = machine.words('continue', threads);
    return (me) => {
      const children = [2 * me + 1, 2 * me + 2].filter((child) => child < threads);
      for (const child of children) takeFlag(machine, arrive[child]);
      if (me > 0) {
        arrive[me].store(1);
        takeFlag(machine, proceed[me]);
      }
      for (const child of children) proceed[child].store(1);
    };
  },
} satisfies BarrierDefinition;
