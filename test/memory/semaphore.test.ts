import { expect, test } from 'vitest';
import {
  Barrier,
  OwnershipError,
  Region,
  recoverOnExit,
  Semaphore,
  TimeoutError,
} from '../../dist/node/memory/index.js';
import { inWorker, until, untilInLine } from '../support/workers.ts';

function rank(lib, region) {
  return new lib.Semaphore(region, 's', { permits: 0 }).withPermit(() => region.int32('served')[0]++);
}

test('permits are counted, and a binary semaphore refuses a second release', () => {
  const region = Region.create();
  const pool = new Semaphore(region, 'pool', { permits: 2 });
  expect([pool.tryAcquire(), pool.tryAcquire(), pool.tryAcquire(), pool.available]).toEqual([true, true, false, 0]);
  expect(() => pool.acquire({ timeoutMs: 1 })).toThrow('gave up waiting for the semaphore "pool" after 1 ms');
  const binary = new Semaphore(region, 'binary', { permits: 0, max: 1 });
  binary.release();
  expect(() => binary.release()).toThrow('limit of 1');
  expect(binary.available).toBe(1);
});

test('settings must be valid, and the same in every thread', () => {
  const region = Region.create();
  new Semaphore(region, 's', { permits: 2 });
  expect(() => new Semaphore(region, 's', { permits: 3 })).toThrow('the semaphore "s" exists with permits 2, not 3');
  for (const options of [undefined, 2, { permits: -1 }, { permits: 2, max: 1 }]) {
    expect(() => new Semaphore(region, 't', options)).toThrow(RangeError);
  }
  new Barrier(region, 'b', { parties: 2 });
  expect(() => new Barrier(region, 'b', { parties: 3 })).toThrow('exists with parties 2');
  expect(() => new Barrier(region, '', { parties: 3 })).toThrow('needs a name');
});

test('waiters are served in order of arrival, past a terminated one, and a newcomer cannot barge', async () => {
  const region = Region.create();
  const semaphore = new Semaphore(region, 's', { permits: 0 });
  const waiters = [];
  for (const count of [1, 2, 3]) {
    waiters.push(inWorker(region, rank));
    await untilInLine(region, 'Semaphore:s:', count);
  }
  recoverOnExit(region, waiters[0].worker);
  await waiters[0].worker.terminate();
  semaphore.release();
  expect(semaphore.withPermit(() => region.int32('served')[0])).toBe(2);
  expect(await Promise.all([waiters[1].result, waiters[2].result])).toEqual([0, 1]);
});

test('async waiters that give up take no permit with them', async () => {
  const semaphore = new Semaphore(Region.create(), 's', { permits: 0 });
  const controller = new AbortController();
  const [aborted, timed, patient] = [{ signal: controller.signal }, { timeoutMs: 1 }, {}].map((options) =>
    semaphore.acquireAsync(options),
  );
  expect(() => semaphore.acquire()).toThrow(OwnershipError);
  controller.abort();
  await Promise.all([
    expect(aborted).rejects.toMatchObject({ name: 'AbortError' }),
    expect(timed).rejects.toThrow(TimeoutError),
  ]);
  semaphore.release();
  expect(semaphore.tryAcquire()).toBe(false);
  await patient;
  expect(semaphore.available).toBe(0);
});

test('200 tasks share three permits, and a failing one gives its permit back', async () => {
  const semaphore = new Semaphore(Region.create(), 's', { permits: 3 });
  let [inside, most] = [0, 0];
  async function task() {
    most = Math.max(most, ++inside);
    await new Promise(setImmediate);
    inside--;
    throw new Error('mine');
  }
  const outcomes = await Promise.allSettled(Array.from({ length: 200 }, () => semaphore.withPermitAsync(task)));
  expect(new Set(outcomes.map(({ reason }) => reason.message))).toEqual(new Set(['mine']));
  expect([most, semaphore.available]).toEqual([3, 3]);
});

test('a barrier names one leader in each round, and a waiter that gives up is not counted', async () => {
  const region = Region.create();
  const barrier = new Barrier(region, 'b', { parties: 2 });
  expect(() => barrier.wait({ timeoutMs: 1 })).toThrow(TimeoutError);
  await expect(barrier.waitAsync({ signal: AbortSignal.timeout(1) })).rejects.toMatchObject({ name: 'TimeoutError' });
  const partner = inWorker(region, (lib, region) => {
    const barrier = new lib.Barrier(region, 'b', { parties: 2 });
    return Array.from({ length: 200 }, () => barrier.wait());
  });
  const led = [];
  for (let round = 0; round < 200; round++) led.push(await barrier.waitAsync());
  expect(await partner.result).toEqual(led.map((mine) => !mine));
});

test('threads that wait on a semaphore or a condition sleep without a time-out, so they use no processor', async () => {
  const region = Region.create();
  function waitFor(lib, region, me) {
    const { wait } = Atomics;
    Atomics.wait = (cells, index, value, timeoutMs) => {
      region.float64('timeouts', 4)[me] = timeoutMs;
      return wait(cells, index, value, timeoutMs);
    };
    if (me < 2) new lib.Semaphore(region, 's', { permits: 0 }).acquire();
    else new lib.Monitor(region, `m${me}`, { conditions: ['never'] }).run((_, { never }) => never.wait());
  }
  const timeouts = region.float64('timeouts', 4);
  for (const me of timeouts.keys()) inWorker(region, waitFor, me);
  await until(() => !timeouts.includes(0));
  expect([...timeouts]).toEqual(Array(4).fill(Infinity));
});
