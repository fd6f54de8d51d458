import type { Program, ProgramDefinition } from '../../core/program.ts';
import type { BarrierDefinition } from '../barriers/barrier.ts';
import { barriers } from '../barriers/catalogue.ts';

function barrierNamed(name: string): BarrierDefinition {
  const barrier = barriers.find((candidate) => candidate.name === name);
  if (barrier === undefined) throw new Error(`there is no barrier "${name}"`);
  return barrier;
}

export default {
  name: 'prefix-sum',
  summary: 'the running sums of 1…N by doubling, a thread for each, over any barrier',
  fixed: true,
  takes: 'barrier',
  run: { threads: 6 },
  check: { threads: 4 },
  refuses: (settings) => barrierNamed(settings.barrier).refuses?.(settings),
  create(machine, settings): Program {
    const arrive = barrierNamed(settings.barrier).create(machine, settings);
    const barrier = (me: number): void => machine.call(() => arrive(me));
    const sum = machine.words('sum', settings.threads);
    return {
      round(me): void {
        sum[me].store(me + 1);
        for (let distance = 1; distance < settings.threads; distance *= 2) {
          barrier(me);
          const earlier = me >= distance ? sum[me - distance].load() : 0;
          barrier(me);
          if (me >= distance) sum[me].add(earlier);
        }
      },
      finish(): string {
        const sums = sum.map((word) => word.load());
        const right = sums.every((value, index) => value === (sums[index - 1] ?? 0) + index + 1);
        machine.assert(right, 'the sums are those of a sequential loop');
        return `the sums are ${sums.join(', ')}`;
      },
    };
  },
} satisfies ProgramDefinition;
