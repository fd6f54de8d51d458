import { disciplines } from '../../core/discipline.ts';
import { SemaphoreMonitor } from '../monitors/monitor.ts';
import type { Arrive, BarrierDefinition } from './barrier.ts';

export default {
  name: 'monitor-barrier',
  summary: 'a monitor in which the last to arrive wakes all',
  disciplines,
  create(machine, { threads, discipline }): Arrive {
    const monitor = new SemaphoreMonitor(machine, discipline);
    const count = monitor.variable('count');
    const sense = monitor.variable('sense');
    const allHere = monitor.condition('allHere');
    return (me) =>
      monitor.run(me, () => {
        const before = sense.value;
        if (++count.value < threads) return void allHere.waitUntil(() => sense.value !== before);
        count.value = 0;
        sense.value = 1 - before;
        allHere.signalAll();
      });
  },
} satisfies BarrierDefinition;
