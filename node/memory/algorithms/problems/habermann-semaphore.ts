import { signalling } from '../../core/discipline.ts';
import { ghost, type Program, type ProgramDefinition, shareOf } from '../../core/program.ts';
import { SemaphoreMonitor } from '../monitors/monitor.ts';

export default {
  name: 'habermann-semaphore',
  summary: 'a monitor that counts begun P, completed P and V operations',
  finite: true,
  minThreads: 2,
  disciplines: signalling,
  check: { threads: 4, entries: 2 },
  create(machine, { threads, entries, discipline }): Program {
    const monitor = new SemaphoreMonitor(machine, discipline);
    const [begun, completed, released] = ['begunP', 'completedP', 'V'].map((name) => monitor.variable(name));
    const turn = monitor.condition('turn');
    monitor.invariant = {
      rule: 'completed P operations = min(begun P operations, V operations)',
      holds: () => completed.value === Math.min(begun.value, released.value),
    };
    const returned = ghost(machine, 'returned');

    function p(): void {
      if (++begun.value > released.value) turn.wait();
      else completed.value++;
      machine.withoutStep(() =>
        machine.assert(returned.add(1) < completed.value, 'a P returns only once it is completed'),
      );
    }

    // V counts the waiter's P as completed, so that the invariant is already true when the waiter gets the monitor.
    function v(): void {
      if (++released.value > begun.value) return;
      completed.value++;
      turn.signal();
    }

    return {
      role: (me) => (me % 2 === 0 ? 'calls P' : 'calls V'),
      rounds: (me) => (me % 2 === 0 ? entries : shareOf(Math.ceil(threads / 2) * entries, threads >> 1, me >> 1)),
      round: (me) => monitor.run(me, me % 2 === 0 ? p : v),
      finish: () => `P operations completed: ${returned.load()}`,
    };
  },
} satisfies ProgramDefinition;
