import { signalling } from '../../core/discipline.ts';
import {
  ghost,
  type InstrumentedMachine,
  type Program,
  type ProgramDefinition,
  type ThreadSettings,
} from '../../core/program.ts';
import { type ConditionQueue, SemaphoreMonitor, type Variable } from './monitor.ts';

/** `pass` marks the point at which the thread is through. */
type Procedure = (count: Variable, full: ConditionQueue, group: number, pass: () => void) => void;

function partialBarrier(
  machine: InstrumentedMachine,
  { discipline, group }: ThreadSettings,
  procedure: Procedure,
): Program {
  const monitor = new SemaphoreMonitor(machine, discipline);
  const count = monitor.variable('count');
  const full = monitor.condition('full');
  const arrived = ghost(machine, 'arrived');
  const passed = ghost(machine, 'passed');
  const groupOf = (position: number): number => Math.floor(position / group);

  function pass(mine: number): void {
    machine.withoutStep(() => {
      machine.note('passes the barrier');
      machine.assert(groupOf(arrived.load()) > mine, 'nobody passes before its group is full');
      machine.assert(groupOf(passed.add(1)) === mine, 'threads pass group by group');
    });
  }

  return {
    round: (me) =>
      monitor.run(me, () => {
        const mine = machine.withoutStep(() => groupOf(arrived.add(1)));
        procedure(count, full, group, () => pass(mine));
      }),
    expectedBlocked(): number {
      const arrivals = arrived.load();
      return arrivals - passed.load() === arrivals % group ? arrivals % group : 0;
    },
  };
}

const common = {
  finite: true,
  takes: 'group',
  disciplines: signalling,
  check: { threads: 4, entries: 1 },
  refuses: ({ threads, group }) => (group > threads ? `a group of ${group} never fills with ${threads}` : undefined),
} satisfies Partial<ProgramDefinition>;

export const partialBarriers: readonly ProgramDefinition[] = [
  {
    ...common,
    name: 'partial-barrier-loop',
    summary: 'the last of a group signals all the others, then zeroes the count',
    flaw: 'right only under urgent',
    create: (machine, settings) =>
      partialBarrier(machine, settings, (count, full, group, pass) => {
        if (++count.value < group) {
          full.wait();
          return pass();
        }
        pass();
        for (let woken = 1; woken < group; woken++) full.signal();
        count.value = 0;
      }),
  },
  {
    ...common,
    name: 'partial-barrier-chain',
    summary: 'each thread that passes decrements the count and signals the next',
    flaw: 'under continue, a newcomer slips into a group that is leaving',
    create: (machine, settings) =>
      partialBarrier(machine, settings, (count, full, group, pass) => {
        if (++count.value < group) full.wait();
        pass();
        if (--count.value > 0) full.signal();
      }),
  },
];
