import { ghost, type Lab, type Program, type ProgramDefinition, type Settings } from '../program.ts';
import { signalling } from './discipline.ts';
import { type ConditionQueue, SemaphoreMonitor, type Variable } from './monitor.ts';

/** `pass` marks the point at which the thread is through. */
type Procedure = (count: Variable, full: ConditionQueue, group: number, pass: () => void) => void;

function partialBarrier(lab: Lab, { discipline, group }: Settings, procedure: Procedure): Program {
  const monitor = new SemaphoreMonitor(lab, discipline);
  const count = monitor.variable('count');
  const full = monitor.condition('full');
  const arrived = ghost(lab, 'arrived');
  const passed = ghost(lab, 'passed');
  const groupOf = (position: number): number => Math.floor(position / group);

  function pass(mine: number): void {
    lab.quietly(() => {
      lab.note('passes the barrier');
      lab.assert(groupOf(arrived.load()) > mine, 'nobody passes before its group is full');
      lab.assert(groupOf(passed.add(1)) === mine, 'threads pass group by group');
    });
  }

  return {
    round: (me) =>
      monitor.run(me, () => {
        const mine = lab.quietly(() => groupOf(arrived.add(1)));
        procedure(count, full, group, () => pass(mine));
      }),
    leftOver(): number {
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
    create: (lab, settings) =>
      partialBarrier(lab, settings, (count, full, group, pass) => {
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
    create: (lab, settings) =>
      partialBarrier(lab, settings, (count, full, group, pass) => {
        if (++count.value < group) full.wait();
        pass();
        if (--count.value > 0) full.signal();
      }),
  },
];
