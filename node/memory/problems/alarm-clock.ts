import { range } from '../memory.ts';
import { signalling } from '../monitors/discipline.ts';
import { type ConditionQueue, SemaphoreMonitor, type Variable } from '../monitors/monitor.ts';
import { ghost, ghosts, type Lab, type Program, type ProgramDefinition, type Settings } from '../program.ts';

const SLEEP_TICKS = [10, 3, 5, 3];

/** Sleeps until `alarm`, and calls `rings` on waking. */
type Sleep = (now: Variable, wakeUp: ConditionQueue, alarm: number, rings: () => void) => void;

/** The last thread is the clock. Thread i goes to sleep at tick i. */
function alarmClock(lab: Lab, { threads, discipline }: Settings, sleep: Sleep): Program {
  const monitor = new SemaphoreMonitor(lab, discipline);
  const now = monitor.variable('now');
  const wakeUp = monitor.condition('wakeUp');
  const clock = threads - 1;
  const lengthOf = (sleeper: number): number => SLEEP_TICKS[sleeper % SLEEP_TICKS.length];
  const alarms = range(clock).map((sleeper) => sleeper + lengthOf(sleeper));
  const [ticks, events, wokeAt] = [ghost(lab, 'ticks'), ghost(lab, 'events'), ghosts(lab, 'wokeAt', clock)];
  const count = (word: typeof ticks): void => lab.quietly(() => void word.add(1));

  // A tick is long compared with a thread's steps: all that is due happens before the next one.
  function tick(time: number): void {
    const due = Math.min(time + 1, clock) + alarms.filter((alarm) => alarm <= time).length;
    lab.note(`waits for all that is due at tick ${time}`);
    lab.await(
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
    lab.note(`waits for tick ${me}`);
    lab.await(
      () => ticks.load() >= me,
      () => {},
    );
    monitor.run(me, () => {
      const alarm = now.value + lengthOf(me);
      count(events);
      sleep(now, wakeUp, alarm, () =>
        lab.quietly(() => {
          wokeAt[me].store(now.value);
          lab.assert(now.value === alarms[me], 'a sleeper wakes at the tick that it asked for');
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
    create: (lab, settings) =>
      alarmClock(lab, settings, (now, wakeUp, alarm, rings) => {
        wakeUp.waitUntil(() => now.value >= alarm, alarm);
        rings();
        // The next sleeper may have the same alarm.
        wakeUp.signal();
      }),
  },
  {
    ...common,
    name: 'alarm-clock-cascade',
    summary: 'at each tick every sleeper wakes the next, then looks at the time',
    disciplines: ['urgent', 'wait'],
    create: (lab, settings) =>
      alarmClock(lab, settings, (now, wakeUp, alarm, rings) => {
        lab.retry(() => {
          if (now.value >= alarm) return true;
          wakeUp.wait();
          wakeUp.signal();
          return undefined;
        });
        rings();
      }),
  },
];
