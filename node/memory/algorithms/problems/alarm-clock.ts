import { signalling } from '../../core/discipline.ts';
import { range } from '../../core/memory.ts';
import {
  ghost,
  ghosts,
  type InstrumentedMachine,
  type Program,
  type ProgramDefinition,
  type ThreadSettings,
} from '../../core/program.ts';
import { type ConditionQueue, SemaphoreMonitor, type Variable } from '../monitors/monitor.ts';

const SLEEP_TICKS = [10, 3, 5, 3];

/** Sleeps until the time is `alarm`, and calls `rings` when it wakes. */
type Sleep = (now: Variable, wakeUp: ConditionQueue, alarm: number, rings: () => void) => void;

/** The last thread is the clock. Thread i goes to sleep at tick i. */
function alarmClock(machine: InstrumentedMachine, { threads, discipline }: ThreadSettings, sleep: Sleep): Program {
  const monitor = new SemaphoreMonitor(machine, discipline);
  const now = monitor.variable('now');
  const wakeUp = monitor.condition('wakeUp');
  const clock = threads - 1;
  const lengthOf = (sleeper: number): number => SLEEP_TICKS[sleeper % SLEEP_TICKS.length];
  const alarms = range(clock).map((sleeper) => sleeper + lengthOf(sleeper));
  const [ticks, events, wokeAt] = [ghost(machine, 'ticks'), ghost(machine, 'events'), ghosts(machine, 'wokeAt', clock)];
  const count = (word: typeof ticks): void => machine.withoutStep(() => void word.add(1));

  // A tick is much longer than a thread's steps, so the clock waits until everything that is due has happened.
  function tick(time: number): void {
    const due = Math.min(time + 1, clock) + alarms.filter((alarm) => alarm <= time).length;
    machine.note(`waits for all that is due at tick ${time}`);
    machine.await(
      () => events.load() >= due,
      () => {},
    );
    monitor.run(clock, () => {
      now.value++;
      count(ticks);
      wakeUp.signal();
    });
  }

  function sleeper(me: number): void {
    machine.note(`waits for tick ${me}`);
    machine.await(
      () => ticks.load() >= me,
      () => {},
    );
    monitor.run(me, () => {
      const alarm = now.value + lengthOf(me);
      count(events);
      sleep(now, wakeUp, alarm, () =>
        machine.withoutStep(() => {
          wokeAt[me].store(now.value);
          machine.assert(now.value === alarms[me], 'a sleeper wakes at the tick that it asked for');
          count(events);
        }),
      );
    });
  }

  return {
    role: (me) => (me === clock ? 'clock' : `sleeps ${lengthOf(me)} ticks from tick ${me}`),
    rounds: (me) => (me === clock ? Math.max(...alarms) : 1),
    round: (me, index) => (me === clock ? tick(index) : sleeper(me)),
    finish: () => `the sleeps end at ticks ${wokeAt.map((word) => word.load()).join(', ')}`,
  };
}

const common = { fixed: true, minThreads: 2, run: { threads: 5 }, check: { threads: 5 } };

export const alarmClocks: readonly ProgramDefinition[] = [
  {
    ...common,
    name: 'alarm-clock',
    summary: 'sleepers wait with their alarm time as the priority',
    disciplines: signalling,
    create: (machine, settings) =>
      alarmClock(machine, settings, (now, wakeUp, alarm, rings) => {
        wakeUp.waitUntil(() => now.value >= alarm, alarm);
        rings();
        // The next sleeper may have the same alarm time.
        wakeUp.signal();
      }),
  },
  {
    ...common,
    name: 'alarm-clock-cascade',
    summary: 'at each tick every sleeper wakes the next, then looks at the time',
    disciplines: ['urgent', 'wait'],
    create: (machine, settings) =>
      alarmClock(machine, settings, (now, wakeUp, alarm, rings) => {
        machine.retry(() => {
          if (now.value >= alarm) return true;
          wakeUp.wait();
          wakeUp.signal();
          return undefined;
        });
        rings();
      }),
  },
];
