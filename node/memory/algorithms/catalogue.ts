import { findName } from '../../../shared/util/name-matching.ts';
import type { LockDefinition } from '../core/lock.ts';
import type { Machine } from '../core/machine.ts';
import type { Kind, Program, ProgramDefinition } from '../core/program.ts';
import type { AlgorithmSource } from '../core/source.ts';
import type { BarrierDefinition } from './barriers/barrier.ts';
import { barriers } from './barriers/catalogue.ts';
import { interleavings } from './interleavings.ts';
import { locks } from './lock-catalogue.ts';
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
import { semaphoreExamples } from './semaphores/examples.ts';

export interface Algorithm extends ProgramDefinition {
  kind: Kind;
  /** The absolute path of the file, if the algorithm is a user's. */
  path?: string;
  source?: AlgorithmSource;
}

export function lockAlgorithm(definition: LockDefinition<Machine>): Algorithm {
  return {
    ...definition,
    kind: 'lock',
    hasEntryProtocol: true,
    create(machine, { threads, discipline }): Program {
      const lock = definition.create(machine, threads, discipline);
      return {
        round(me): void {
          machine.call(() => lock.lock(me));
          machine.enter();
          machine.act('leaves the critical section');
          lock.unlock(me);
        },
        ownerDied: (thread) => lock.ownerDied?.(thread),
      };
    },
  };
}

export function barrierAlgorithm(definition: BarrierDefinition): Algorithm {
  return {
    ...definition,
    kind: 'barrier',
    create(machine, settings): Program {
      const arrive = definition.create(machine, settings);
      const arrivals = machine.words('(arrivals)', settings.threads, { hidden: true, counter: true });
      return {
        round(me): void {
          machine.act('arrives at the barrier');
          machine.withoutStep(() => void arrivals[me].add(1));
          machine.call(() => arrive(me));
          machine.withoutStep(() => {
            const mine = arrivals[me].load();
            const allHere = arrivals.every((theirs) =>
              machine.withoutStep(() => machine.serialDiff(theirs.load(), mine) >= 0),
            );
            machine.note('passes the barrier');
            machine.assert(allHere, 'nobody passes before all have arrived');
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
