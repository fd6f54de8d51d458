import { FIFO_JUDGE_THREADS, fifoJudge, limitedUse } from '../../core/invariants.ts';
import { ghost, type InstrumentedMachine, type Program, type ProgramDefinition } from '../../core/program.ts';
import { baton } from './baton.ts';
import { criticalRegion } from './critical-region.ts';
import { FifoSemaphore } from './semaphore.ts';
import { splitSemaphore } from './split.ts';

// These two build the semaphore from words, so that the checker sees each of its reads and writes.

const counting: ProgramDefinition = {
  name: 'counting-semaphore',
  summary: 'a semaphore of two permits guards a pool of two',
  hasEntryProtocol: true,
  check: { threads: 3, entries: 1 },
  create(machine, { threads }): Program {
    const semaphore = new FifoSemaphore(machine, '', { threads, permits: 2 });
    const use = limitedUse(machine, 2, 'at most two threads hold a permit');
    return {
      round(me): void {
        semaphore.acquire(me);
        use('uses its permit');
        semaphore.release();
      },
    };
  },
};

const binary: ProgramDefinition = {
  name: 'binary-semaphore',
  summary: 'a semaphore that never exceeds 1, judged on its order of service',
  hasEntryProtocol: true,
  maxThreads: FIFO_JUDGE_THREADS,
  check: { threads: 2 },
  create(machine, { threads }): Program {
    const semaphore = new FifoSemaphore(machine, '', { threads, permits: 1, limit: 1 });
    const use = limitedUse(machine, 1, 'one thread at a time holds the permit');
    const order = fifoJudge(machine);
    return {
      round(me): void {
        order.arrives(me);
        semaphore.reserve(me);
        order.queued(me);
        semaphore.claim(me);
        order.served(me);
        use('uses the permit');
        semaphore.release();
      },
    };
  },
};

const split: ProgramDefinition = {
  name: 'split-binary-semaphore',
  summary: 'one permit goes round a semaphore for each thread, so they take turns',
  create(machine, { threads }): Program {
    const names = Array.from({ length: threads }, (_, thread) => `turn[${thread}]`);
    const turns = splitSemaphore(machine, names);
    const expected = ghost(machine, 'expected');
    return {
      round(me): void {
        const next = (me + 1) % threads;
        turns[names[me]].acquire(me);
        machine.act('takes its turn');
        machine.withoutStep(() => machine.assert(expected.exchange(next) === me, 'the threads take turns in order'));
        turns[names[next]].release();
      },
    };
  },
};

const POOL = 2;

/** Odd threads need both units of a pool, and even ones need one. */
function pool(
  machine: InstrumentedMachine,
  take: (me: number, units: number) => void,
  give: (me: number, units: number) => void,
): Program {
  const used = ghost(machine, 'used');
  const unitsOf = (me: number): number => 1 + (me % 2);
  return {
    role: (me) => `needs ${unitsOf(me)}`,
    round(me): void {
      const units = unitsOf(me);
      machine.call(() => take(me, units));
      machine.withoutStep(() =>
        machine.assert(used.add(units) + units <= POOL, 'no more units are in use than the pool has'),
      );
      machine.act('uses its units');
      machine.withoutStep(() => void used.add(-units));
      give(me, units);
    },
  };
}

const passingTheBaton: ProgramDefinition = {
  name: 'baton',
  summary: 'await(condition, action) by passing the baton, on a pool of two units',
  create(machine): Program {
    const free = machine.word('free', { initial: POOL });
    const guard = baton(machine, { two: () => free.load() >= 2, one: () => free.load() >= 1 });
    return pool(
      machine,
      (me, units) => guard.await(me, units === 1 ? 'one' : 'two', () => void free.add(-units)),
      (me, units) => guard.atomically(me, () => void free.add(units)),
    );
  },
};

const region: ProgramDefinition = {
  name: 'critical-region',
  summary: 'a conditional critical region, on a pool of two units',
  create(machine): Program {
    const free = machine.word('free', { initial: POOL });
    const when = criticalRegion(machine);
    return pool(
      machine,
      (me, units) =>
        when(
          me,
          () => free.load() >= units,
          () => void free.add(-units),
        ),
      (me, units) =>
        when(
          me,
          () => true,
          () => void free.add(units),
        ),
    );
  },
};

export const semaphoreExamples: readonly ProgramDefinition[] = [counting, binary, split, passingTheBaton, region];
