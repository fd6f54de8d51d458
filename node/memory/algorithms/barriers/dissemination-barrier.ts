import type { Arrive, BarrierDefinition } from './barrier.ts';

export default {
  name: 'dissemination-barrier',
  summary: 'at stage s each thread waits for the one 2^s places before it',
  create(machine, { threads }): Arrive {
    const stages = machine.words('stages', threads, { counter: true });
    return (me) => {
      for (let distance = 1; distance < threads; distance *= 2) {
        machine.call(() => {
          const reached = stages[me].add(1) + 1;
          const partner = stages[(me + threads - distance) % threads];
          machine.until(() => machine.serialDiff(partner.load(), reached) >= 0);
        });
      }
    };
  },
} satisfies BarrierDefinition;
