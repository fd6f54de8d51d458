// The checker on code other than the catalogue's: mutants that it must catch, and the library's further paths.
import { expect, test } from 'vitest';
import { checkThreads } from '../../../coordinator/check/threads/check.ts';
import { algorithmNamed } from '../../../coordinator/scenario/thread-scenario.ts';
import { lockAlgorithm } from '../../../node/memory/algorithms/catalogue.ts';
import { FairLock } from '../../../node/memory/algorithms/locks/fair-mutex.ts';
import { BargingLock } from '../../../node/memory/algorithms/locks/mutex.ts';
import { twoClasses } from '../../../node/memory/algorithms/problems/two-classes.ts';
import { sleepUntil } from '../../../node/memory/core/memory.ts';

const checkLock = (create, options = {}) => checkThreads(lockAlgorithm({ name: 'mine', summary: '', create }), options);

function futex(marksAgain) {
  return (memory) => {
    const state = memory.word('state');
    return {
      lock() {
        memory.retry(() => {
          if (!marksAgain && state.compareExchange(0, 1) === 0) return true;
          if (state.exchange(2) === 0) return true;
          state.wait(2);
          return undefined;
        });
      },
      unlock() {
        if (state.exchange(0) === 2) state.notify(1);
      },
    };
  };
}

test('a futex lock whose woken thread forgets the other sleepers loses a wake-up, but only at 3 threads', async () => {
  expect((await checkLock(futex(true))).properties.progress).toBe('holds');
  expect((await checkLock(futex(false), { threads: 2 })).properties.progress).toBe('holds');
  expect((await checkLock(futex(false))).explanation[0]).toMatch(/^progress: deadlock: t\d sleeps on state = 0\.$/);
});

/** The algorithm, on a machine in which one method does something else. */
function sabotaged(name, change) {
  const algorithm = algorithmNamed(name);
  return {
    ...algorithm,
    create: (machine, settings) => algorithm.create(Object.assign(machine, change(machine)), settings),
  };
}

function withExtraPermit(semaphore) {
  return (machine) => {
    const make = machine.semaphore.bind(machine);
    return {
      semaphore: (name, permits, limit) =>
        name.startsWith(semaphore) ? make(name, permits + 1) : make(name, permits, limit),
    };
  };
}

test.each([
  ['single-wait', 'happened', 'a wait ends only after its event'],
  ['producer-consumer', 'empty', 'every item is taken once'],
  ['bounded-buffer', 'empty', 'every item is taken once'],
  ['readers-writers', 'room', 'a writer is inside alone'],
  ['philosophers', 'fork', 'neighbours never eat together'],
  ['shortest-job-next', 'entry', 'the shortest waiting job goes next'],
  ['sleeping-barber', 'called', 'one customer sits'],
  ['one-lane-bridge', 'lane', 'go the same way'],
  ['baton', 'entry', 'one permit in all'],
  ['critical-region', 'entry', 'no more units are in use'],
  ['habermann-semaphore', 'entry', 'completed P operations'],
  ['single-wait-monitor', 'entry', 'one thread at a time is in the monitor'],
])('%s with a permit too many in %s breaks the rule: %s', async (name, semaphore, rule) => {
  const threads = name.startsWith('single') ? 2 : 3;
  const { explanation } = await checkThreads(sabotaged(name, withExtraPermit(semaphore)), {
    threads,
    entries: 2,
    maxStates: 20_000,
  });
  expect(explanation.join('\n')).toContain(rule);
});

test.each(['mutex', 'fair-mutex'])('a thread that gives up on %s at any point leaves nobody asleep', async (name) => {
  function create(memory, threads) {
    const lock = name === 'mutex' ? new BargingLock(memory) : new FairLock(memory, '', threads);
    function tryOnce(me) {
      if (name === 'mutex') return sleepUntil(memory, () => lock.attempt(me, true), 0);
      lock.join(me);
      if (sleepUntil(memory, () => lock.attempt(me), 0)) return true;
      lock.unlock(me);
      return false;
    }
    return {
      lock: (me) => (me === 0 && memory.call(() => tryOnce(me))) || lock.lock(me),
      unlock: (me) => lock.unlock(me),
    };
  }
  const { properties } = await checkLock(create, { entries: 1 });
  expect(properties).toMatchObject({ exclusion: 'holds', progress: 'holds' });
});

test('the fair lock lets readers share, and keeps them from writers', async () => {
  const check = (readersShare) => {
    function create(machine, { threads }) {
      const lock = new FairLock(machine, '', threads);
      const door = (shared) => ({
        enter(me) {
          lock.join(me, shared);
          sleepUntil(machine, () => lock.attempt(me));
        },
        leave: (me) => lock.unlock(me),
      });
      const classes = [readersShare, false].map((shares) => ({ role: 'thread', work: 'works', shares }));
      return twoClasses(machine, 'it is alone', classes, [door(true), door(false)]);
    }
    return checkThreads({ name: 'mine', kind: 'problem', hasEntryProtocol: true, create }, { entries: 1 });
  };
  expect((await check(true)).properties).toEqual({ invariant: 'holds', progress: 'holds', eventualEntry: 'holds' });
  expect((await check(false)).properties.invariant).toBe('violated');
});

test('code that throws ends the search without a verdict', async () => {
  const create = (memory) => {
    const word = memory.word('word');
    return { lock: () => word.load(), unlock: () => word.missing() };
  };
  const { properties, failure } = await checkLock(create, { threads: 1 });
  expect(failure).toMatch(/^t0 threw: /);
  expect(properties.exclusion).toBe('unknown');
});

test.each([
  ['bakery', { threads: 4, maxStates: 60_000 }, { threads: 3, entries: 'forever' }],
  ['peterson', { entries: 50, maxStates: 500 }, { threads: 2, entries: 1 }],
  ['butterfly-barrier', { threads: 4, maxStates: 1000 }, { threads: 2, entries: 'forever' }],
])('a search of %s that gives up names a size that fits', async (name, given, size) => {
  const { explanation } = await checkThreads(algorithmNamed(name), { ...given, suggestsSize: true });
  expect(explanation.at(-1)).toBe(`A size that fits: --threads ${size.threads} --entries ${size.entries}.`);
  const { properties } = await checkThreads(algorithmNamed(name), { ...given, ...size });
  expect(properties.progress).toBe('holds');
});
