import { disciplines } from '../../core/discipline.ts';
import type { InstrumentedMachine, Program, ProgramDefinition } from '../../core/program.ts';
import { SemaphoreMonitor } from '../monitors/monitor.ts';
import { type Door, lightSwitch, twoClasses } from './two-classes.ts';

function bridge(machine: InstrumentedMachine, doors: [Door, Door]): Program {
  const north = { role: 'northbound', work: 'crosses to the north', shares: true };
  const south = { role: 'southbound', work: 'crosses to the south', shares: true };
  return twoClasses(machine, 'all cars on the bridge go the same way', [north, south], doors);
}

export const bridges: readonly ProgramDefinition[] = [
  {
    name: 'one-lane-bridge',
    summary: 'the first car of a direction takes the bridge, and the last frees it; a direction can starve',
    hasEntryProtocol: true,
    minThreads: 2,
    create(machine): Program {
      const lane = machine.semaphore('lane', 1);
      return bridge(machine, [lightSwitch(machine, 'north', lane), lightSwitch(machine, 'south', lane)]);
    },
  },
  {
    name: 'one-lane-bridge-monitor',
    summary: 'a car waits in a monitor until none comes the other way',
    hasEntryProtocol: true,
    minThreads: 2,
    disciplines,
    create(machine, { discipline }): Program {
      const monitor = new SemaphoreMonitor(machine, discipline);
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
      return bridge(machine, [door(0), door(1)]);
    },
  },
];
