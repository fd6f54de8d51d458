import { disciplines } from '../monitors/discipline.ts';
import { SemaphoreMonitor } from '../monitors/monitor.ts';
import type { Lab, Program, ProgramDefinition } from '../program.ts';
import { type Door, lightSwitch, twoClasses } from './two-classes.ts';

function bridge(lab: Lab, doors: [Door, Door]): Program {
  const north = { role: 'northbound', work: 'crosses to the north', shares: true };
  const south = { role: 'southbound', work: 'crosses to the south', shares: true };
  return twoClasses(lab, 'all cars on the bridge go the same way', [north, south], doors);
}

export const bridges: readonly ProgramDefinition[] = [
  {
    name: 'one-lane-bridge',
    summary: 'the first car of a direction takes the bridge, and the last frees it; a direction can starve',
    contest: true,
    minThreads: 2,
    create(lab): Program {
      const lane = lab.semaphore('lane', 1);
      return bridge(lab, [lightSwitch(lab, 'north', lane), lightSwitch(lab, 'south', lane)]);
    },
  },
  {
    name: 'one-lane-bridge-monitor',
    summary: 'a car waits in a monitor until none comes the other way',
    contest: true,
    minThreads: 2,
    disciplines,
    create(lab, { discipline }): Program {
      const monitor = new SemaphoreMonitor(lab, discipline);
      const cars = [monitor.variable('north'), monitor.variable('south')];
      const clear = monitor.condition('clear');
      const door = (way: number): Door => ({
        enter: (me) =>
          monitor.run(me, () => {
            clear.waitUntil(() => cars[1 - way].value === 0);
            cars[way].value++;
          }),
        leave: (me) =>
          monitor.run(me, () => {
            if (--cars[way].value === 0) clear.signalAll();
          }),
      });
      return bridge(lab, [door(0), door(1)]);
    },
  },
];
