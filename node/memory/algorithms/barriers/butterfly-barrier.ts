import type { Arrive, BarrierDefinition } from './barrier.ts';

export default {
  name: 'butterfly-barrier',
  summary: 'log N stages of meetings in pairs, on counters; stand-ins fill a power of two',
  create(machine, { threads }): Arrive {
    const size = 2 ** Math.ceil(Math.log2(threads));
    const stages = machine.words('stages', size, { counter: true });
    return (me) => {
      const standIn = me + size / 2;
      const parts = standIn >= threads && standIn < size ? [me, standIn] : [me];
      for (let distance = 1; distance < size; distance *= 2) {
        machine.call(() => {
          const [reached] = parts.map((part) => stages[part].add(1) + 1);
          for (const part of parts)
            machine.until(() => machine.serialDiff(stages[part ^ distance].load(), reached) >= 0);
        });
      }
    };
  },
} satisfies BarrierDefinition;
