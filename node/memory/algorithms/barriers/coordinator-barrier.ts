import { type Arrive, type BarrierDefinition, takeFlag } from './barrier.ts';

export default {
  name: 'coordinator-barrier',
  summary: 't0 collects an arrive flag from each thread, then raises their continue flags',
  create(machine, { threads }): Arrive {
    const arrive = machine.words('arrive', threads);
    const proceed = machine.words('continue', threads);
    return (me) => {
      if (me === 0) {
        for (let worker = 1; worker < threads; worker++) takeFlag(machine, arrive[worker]);
        for (let worker = 1; worker < threads; worker++) proceed[worker].store(1);
      } else {
        arrive[me].store(1);
        takeFlag(machine, proceed[me]);
      }
    };
  },
} satisfies BarrierDefinition;
