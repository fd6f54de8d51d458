import { findName } from '../../shared/names.ts';
import type { BarrierDefinition } from './barriers/barrier.ts';
import { barriers } from './barriers/catalogue.ts';
import { interleavings } from './interleavings.ts';
import { locks } from './locks/catalogue.ts';
import type { LockDefinition } from './locks/lock.ts';
import type { Machine } from './machine.ts';
import { partialBarriers } from './monitors/partial-barriers.ts';
import { monitorSemaphores } from './monitors/semaphores.ts';
import { alarmClocks } from './problems/alarm-clock.ts';
import { buffers } from './problems/buffers.ts';
import habermannSemaphore from './problems/habermann-semaphore.ts';
import { matrixProducts } from './problems/matrix-multiply.ts';
import { bridges } from './problems/one-lane-bridge.ts';
import { philosophers } from './problems/philosophers.ts';
import prefixSum from './problems/prefix-sum.ts';
import { readersWriters } from './problems/readers-writers.ts';
import { shortestJobNext } from './problems/shortest-job-next.ts';
import { singleWaits } from './problems/single-wait.ts';
import { barbers } from './problems/sleeping-barber.ts';
import type { Kind, Program, ProgramDefinition } from './program.ts';
import { semaphoreExamples } from './semaphores/examples.ts';

export interface Algorithm extends ProgramDefinition {
  kind: Kind;
}

export function lockAlgorithm(definition: LockDefinition<Machine>): Algorithm {
  return {
    ...definition,
    kind: 'lock',
    contest: true,
    create(lab, { threads, discipline }): Program {
      const lock = definition.create(lab, threads, discipline);
      return {
        round(me): void {
          lab.call(() => lock.lock(me));
          lab.enter();
          lab.act('leaves the critical section');
          lock.unlock(me);
        },
        ownerDied: (thread) => lock.ownerDied?.(thread),
      };
    },
  };
}

function barrierAlgorithm(definition: BarrierDefinition): Algorithm {
  return {
    ...definition,
    kind: 'barrier',
    create(lab, settings): Program {
      const arrive = definition.create(lab, settings);
      const arrivals = lab.words('(arrivals)', settings.threads, { hidden: true, counter: true });
      return {
        round(me): void {
          lab.act('arrives at the barrier');
          lab.quietly(() => void arrivals[me].add(1));
          lab.call(() => arrive(me));
          lab.quietly(() => {
            const mine = arrivals[me].load();
            const allHere = arrivals.every((theirs) => lab.quietly(() => lab.lead(theirs.load(), mine) >= 0));
            lab.note('passes the barrier');
            lab.assert(allHere, 'nobody passes before all have arrived');
          });
        },
      };
    },
  };
}

function ofKind(kind: Kind, definitions: readonly ProgramDefinition[]): Algorithm[] {
  return definitions.map((definition) => ({ ...definition, kind }));
}

/** Everything that `threads` runs and `check` examines. */
export const algorithms: readonly Algorithm[] = [
  ...locks.map(lockAlgorithm),
  ...barriers.map(barrierAlgorithm),
  ...ofKind('semaphore', semaphoreExamples),
  ...ofKind('monitor', [...partialBarriers, ...monitorSemaphores]),
  ...ofKind('problem', [
    ...singleWaits,
    ...buffers,
    ...readersWriters,
    ...philosophers,
    ...shortestJobNext,
    ...alarmClocks,
    habermannSemaphore,
    ...barbers,
    ...bridges,
    prefixSum,
    ...matrixProducts,
  ]),
  ...ofKind('interleaving', interleavings),
];

export const algorithmNames: readonly string[] = algorithms.map(({ name }) => name);

export function findAlgorithm(name: string): Algorithm | undefined {
  return algorithms.find((algorithm) => findName(name, [algorithm.name, ...(algorithm.aliases ?? [])]));
}
