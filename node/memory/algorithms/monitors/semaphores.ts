// Three ways to write a semaphore as a monitor. Which are right depends on the discipline.

import { disciplines, signalling } from '../../core/discipline.ts';
import { FIFO_JUDGE_THREADS, fifoJudge, limitedUse } from '../../core/invariants.ts';
import type { Program, ProgramDefinition } from '../../core/program.ts';
import { type ConditionQueue, SemaphoreMonitor, type Variable } from './monitor.ts';

type Half = (s: Variable, positive: ConditionQueue) => void;

const waitIf: Half = (s, positive) => {
  if (s.value === 0) positive.wait();
};

const waitWhile: Half = (s, positive) => void positive.waitUntil(() => s.value > 0);

const incrementThenSignal: Half = (s, positive) => {
  s.value++;
  positive.signal();
};

const signalThenIncrement: Half = (s, positive) => {
  positive.signal();
  s.value++;
};

function semaphore(wait: Half, release: Half): Omit<ProgramDefinition, 'name' | 'summary'> {
  return {
    hasEntryProtocol: true,
    maxThreads: FIFO_JUDGE_THREADS,
    disciplines: wait === waitWhile ? disciplines : signalling,
    create(machine, { discipline }): Program {
      const monitor = new SemaphoreMonitor(machine, discipline);
      const s = monitor.variable('s', 1);
      const positive = monitor.condition('positive');
      monitor.invariant = { rule: 's is never negative', holds: () => s.value >= 0 };
      const order = fifoJudge(machine);
      const use = limitedUse(machine, 1, 'one thread at a time holds the permit');
      return {
        round(me): void {
          monitor.run(me, () => {
            order.arrives(me);
            order.queued(me);
            wait(s, positive);
            s.value--;
            order.served(me);
          });
          use('uses the permit');
          monitor.run(me, () => release(s, positive));
        },
      };
    },
  };
}

export const monitorSemaphores: readonly ProgramDefinition[] = [
  {
    name: 'semaphore-if',
    summary: 'P waits if s = 0; V increments, then signals',
    flaw: 'under continue, s goes negative',
    ...semaphore(waitIf, incrementThenSignal),
  },
  {
    name: 'semaphore-while',
    summary: 'P waits while s = 0; V increments, then signals',
    flaw: 'under continue, a newcomer takes the permit first',
    ...semaphore(waitWhile, incrementThenSignal),
  },
  {
    name: 'semaphore-early-signal',
    summary: 'P waits while s = 0; V signals, then increments',
    flaw: 'out of order under continue; under exit, wait and urgent the wake-up is lost',
    ...semaphore(waitWhile, signalThenIncrement),
  },
];
