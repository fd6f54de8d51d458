import { describe, expect, onTestFinished, test } from 'vitest';
import {
  FairMutex,
  Mutex,
  OwnershipError,
  ReadWriteLock,
  Region,
  recoverOnExit,
  TimeoutError,
} from '../../dist/node/memory/index.js';
import { full } from '../support/checking.ts';
import { inWorker, until, untilFlag, untilInLine } from '../support/workers.ts';

const makers = {
  Mutex: (region) => new Mutex(region, 'lock'),
  FairMutex: (region) => new FairMutex(region, 'lock'),
  ReadWriteLock: (region) => new ReadWriteLock(region, 'lock').write,
};

/** In a worker: takes the lock and says so. It then keeps it for good, or returns whether the last owner had died. */
function take(lib, region, { kind, keep, timeoutMs }) {
  const made = new lib[kind](region, 'lock');
  const lock = made.write ?? made;
  try {
    return lock.withLock(
      ({ ownerDied }) => {
        Atomics.add(region.int32('entered'), 0, 1);
        if (keep) Atomics.wait(region.int32('never'), 0, 0);
        return { ownerDied };
      },
      { timeoutMs },
    );
  } catch (error) {
    return error.name;
  }
}

describe.each(Object.keys(makers))('%s', (kind) => {
  function setUp() {
    const region = Region.create();
    // The mutex shows only that someone sleeps, not how many.
    const untilWaiting = (count) =>
      kind === 'Mutex'
        ? until(() => region.int32('Mutex:lock:state')[0] & 1)
        : untilInLine(region, `${kind}:lock:`, 1 + count);
    return { region, lock: makers[kind](region), untilWaiting };
  }

  test('blocking, trying, timed and async callers in three threads lose no update', async () => {
    const { region } = setUp();
    async function count(lib, region, { kind, me }) {
      const made = new lib[kind](region, 'lock');
      const lock = made.write ?? made;
      const [counter, gate, refused] = ['counter', 'gate', 'refused'].map((name) => region.int32(name));
      let entries = 0;
      const increment = () => {
        const read = counter[0];
        if (++entries % 16 === 0) Atomics.wait(region.int32('never'), 0, 0, 0.1);
        counter[0] = read + 1;
      };
      const ways = [
        () => lock.withLock(increment),
        () => lock.withLockAsync(increment),
        () => lock.withLock(increment, { timeoutMs: 0.02 }),
        () => lock.withLockAsync(increment, { timeoutMs: 0 }),
        () => {
          if (!lock.tryLock()) throw new lib.TimeoutError();
          increment();
          lock.unlock();
        },
      ];
      Atomics.add(gate, 0, 1);
      while (Atomics.load(gate, 0) < 3);
      // It goes on until a call has been refused, which shows that the threads have met.
      for (let turn = me; entries < 600 || Atomics.load(refused, 0) === 0; turn++) {
        try {
          await ways[turn % ways.length]();
        } catch (error) {
          if (error.name !== 'TimeoutError') throw error;
          Atomics.store(refused, 0, 1);
        }
      }
      return entries;
    }
    const entries = await Promise.all([0, 1, 2].map((me) => inWorker(region, count, { kind, me }).result));
    expect(region.int32('counter')[0]).toBe(entries.reduce((a, b) => a + b));
  });

  test('after two waiters time out, a release leaves the lock free at once', async () => {
    const { region, lock } = setUp();
    lock.lock();
    const blocking = inWorker(region, take, { kind, timeoutMs: 10 }).result;
    await expect(lock.lockAsync({ timeoutMs: 10 })).rejects.toThrow(TimeoutError);
    expect(await blocking).toBe('TimeoutError');
    lock.unlock();
    expect(lock.tryLock()).toEqual({ ownerDied: false });
  });

  test('an aborted waiter leaves no wait behind that could swallow a wake-up', async () => {
    const { region, lock, untilWaiting } = setUp();
    lock.lock();
    const controller = new AbortController();
    const aborted = lock.lockAsync({ signal: controller.signal });
    await untilWaiting(1);
    controller.abort(new Error('changed my mind'));
    await expect(aborted).rejects.toThrow('changed my mind');
    const sleptOn = kind === 'Mutex' ? region.int32('Mutex:lock:state') : region.int32(`${kind}:lock:place`, 128);
    expect(Atomics.notify(sleptOn, 0)).toBe(0);
    const next = inWorker(region, take, { kind });
    await untilWaiting(1);
    lock.unlock();
    expect(await next.result).toEqual({ ownerDied: false });
  });

  test('a signal that is already aborted takes nothing, and a later abort takes nothing away', async () => {
    const { lock } = setUp();
    await expect(lock.lockAsync({ signal: AbortSignal.abort() })).rejects.toMatchObject({ name: 'AbortError' });
    const controller = new AbortController();
    const handle = await lock.lockAsync({ signal: controller.signal });
    controller.abort();
    expect(lock.tryLock()).toBeUndefined();
    handle.release();
    expect(lock.tryLock()).toBeDefined();
  });

  test('when the holder is terminated, the next owner goes on and is the only one told', async () => {
    const { region, lock, untilWaiting } = setUp();
    const holder = inWorker(region, take, { kind, keep: true });
    recoverOnExit(region, holder.worker);
    await untilFlag(region, 'entered');
    const next = inWorker(region, take, { kind });
    await untilWaiting(1);
    await holder.worker.terminate();
    expect(await next.result).toEqual({ ownerDied: true });
    expect(lock.lock()).toEqual({ ownerDied: false });
  });

  test.runIf(full)('the news of a death waits for whoever comes next, by any way', async () => {
    for (const acquire of [(lock) => lock.tryLock(), (lock) => lock.lockAsync()]) {
      const region = Region.create();
      const holder = inWorker(region, take, { kind, keep: true });
      recoverOnExit(region, holder.worker);
      await untilFlag(region, 'entered');
      await holder.worker.terminate();
      expect((await acquire(makers[kind](region))).ownerDied).toBe(true);
    }
  });

  test('when a waiter is terminated, those behind it go on, and no owner has died', async () => {
    const { region, lock, untilWaiting } = setUp();
    lock.lock();
    const doomed = inWorker(region, take, { kind });
    recoverOnExit(region, doomed.worker);
    await untilWaiting(1);
    const behind = lock.lockAsync();
    await untilWaiting(2);
    await doomed.worker.terminate();
    lock.unlock();
    expect((await behind).ownerDied).toBe(false);
  });

  test('300 async calls in one thread get a handle each, exclude each other and keep their order', async () => {
    const { lock } = setUp();
    const { signal } = new AbortController();
    const warnings = [];
    const warned = (warning) => warnings.push(warning);
    process.on('warning', warned);
    onTestFinished(() => process.off('warning', warned));
    const events = [];
    const indexes = [...Array(300).keys()];
    const handles = await Promise.all(
      indexes.map(async (index) => {
        const handle = await lock.lockAsync({ signal });
        events.push(index);
        await new Promise(setImmediate);
        events.push(index);
        handle.release();
        return handle;
      }),
    );
    expect(events).toEqual(indexes.flatMap((index) => [index, index]));
    expect(new Set(handles).size).toBe(300);
    expect(warnings).toEqual([]);
  });

  test('a call that is queued behind others in its own thread can time out and abort too', async () => {
    const { lock } = setUp();
    const held = await lock.lockAsync();
    const controller = new AbortController();
    const enter = (options) => lock.withLockAsync(() => 'in', options);
    const [first, aborted, patient, timed] = [{}, { signal: controller.signal }, {}, { timeoutMs: 1 }].map(enter);
    controller.abort();
    await Promise.all([
      expect(aborted).rejects.toMatchObject({ name: 'AbortError' }),
      expect(timed).rejects.toThrow(TimeoutError),
    ]);
    const late = enter({});
    held.release();
    expect(await Promise.all([first, patient, late])).toEqual(['in', 'in', 'in']);
  });

  test('an async wait keeps its thread alive', async () => {
    const { region, lock, untilWaiting } = setUp();
    lock.lock();
    const wait = (lib, region, kind) => {
      const made = new lib[kind](region, 'lock');
      return (made.write ?? made).withLockAsync(() => 'in');
    };
    const waiter = inWorker(region, wait, kind);
    await untilWaiting(1);
    lock.unlock();
    expect(await waiter.result).toBe('in');
  });

  test('locking twice and unlocking what is not owned are errors, through any object of that name', async () => {
    const { region, lock } = setUp();
    const twin = makers[kind](region);
    expect(() => lock.unlock()).toThrow(OwnershipError);
    lock.lock();
    expect(() => twin.lock()).toThrow(/already holds.*"lock"/);
    expect(twin.tryLock()).toBeUndefined();
    const unlock = (lib, region, kind) => {
      const made = new lib[kind](region, 'lock');
      (made.write ?? made).unlock();
    };
    await expect(inWorker(region, unlock, kind).result).rejects.toThrow('this thread has not locked');
    twin.unlock();

    const handle = await lock.lockAsync();
    expect(() => lock.lock()).toThrow(OwnershipError);
    expect(() => lock.unlock()).toThrow(OwnershipError);
    handle.release();
    await lock.lockAsync();
    expect(() => handle.release()).toThrow('already released');
    expect(lock.tryLock()).toBeUndefined();
  });

  test("a section that throws lets go, and the error is the user's own", async () => {
    const { lock } = setUp();
    const mine = new Error('mine');
    const fail = () => {
      throw mine;
    };
    expect(() => lock.withLock(fail)).toThrow(mine);
    expect(() => lock.withLock(() => fail(lock.unlock()))).toThrow(mine);
    await expect(lock.withLockAsync(async () => fail())).rejects.toBe(mine);
    let hasStarted = false;
    const asyncSection = async () => {
      hasStarted = true;
    };
    expect(() => lock.withLock(asyncSection)).toThrow('use withLockAsync');
    expect(hasStarted).toBe(false);
    expect(() => lock.withLock(() => Promise.resolve())).toThrow('use withLockAsync');
    expect(lock.withLock(() => 42)).toBe(42);
  });

  test('bad arguments are refused', async () => {
    const { region, lock } = setUp();
    for (const timeoutMs of [-1, Number.NaN, '5']) expect(() => lock.lock({ timeoutMs })).toThrow(RangeError);
    expect(() => lock.lock(100)).toThrow('{ timeoutMs: 100 }');
    await expect(lock.lockAsync({ timeoutMs: -1 })).rejects.toThrow(RangeError);
    await expect(lock.lockAsync({ signal: new AbortController() })).rejects.toThrow('must be an AbortSignal');
    expect(() => recoverOnExit(region.buffer, { threadId: 1, once() {} })).toThrow('needs a Region');
    expect(() => makers[kind](region.buffer)).toThrow('Region.attach');
    expect(lock.tryLock()).toBeDefined();
  });
});

test('a FairMutex serves threads in order of arrival', async () => {
  const region = Region.create();
  const lock = new FairMutex(region, 'lock');
  lock.lock();
  const rank = (lib, region) => new lib.FairMutex(region, 'lock').withLock(() => region.int32('served')[0]++);
  const ranks = [];
  for (const count of [2, 3, 4]) {
    ranks.push(inWorker(region, rank).result);
    await untilInLine(region, 'FairMutex:lock:', count);
  }
  lock.unlock();
  expect(lock.withLock(() => region.int32('served')[0])).toBe(3);
  expect(await Promise.all(ranks)).toEqual([0, 1, 2]);
});

describe('readers', () => {
  test('share the lock, but do not overtake a waiting writer', async () => {
    const { read, write } = new ReadWriteLock(Region.create(), 'lock');
    const readers = await Promise.all([read.lockAsync(), read.lockAsync()]);
    expect(write.tryLock()).toBeUndefined();
    const events = [];
    const later = [write.withLockAsync(() => events.push('writer')), read.withLockAsync(() => events.push('reader'))];
    expect(read.tryLock()).toBeUndefined();
    for (const reader of readers) {
      await new Promise(setImmediate);
      expect(events).toEqual([]);
      reader.release();
    }
    await Promise.all(later);
    expect(events).toEqual(['writer', 'reader']);
  });

  test('cannot upgrade, or unlock as a writer', () => {
    const { read, write } = new ReadWriteLock(Region.create(), 'lock');
    read.lock();
    expect(() => write.lock()).toThrow(OwnershipError);
    expect(() => write.unlock()).toThrow('has not locked the lock "lock" for writing');
    read.unlock();
    expect(write.tryLock()).toBeDefined();
  });

  test('beyond the 128 seats wait for one', async () => {
    const { read } = new ReadWriteLock(Region.create(), 'lock');
    const seated = await Promise.all(Array.from({ length: 128 }, () => read.lockAsync()));
    expect(read.tryLock()).toBeUndefined();
    await expect(read.lockAsync({ timeoutMs: 1 })).rejects.toThrow(TimeoutError);
    const standing = read.withLockAsync(() => 'in');
    seated[5].release();
    expect(await standing).toBe('in');
  });

  test("leave the news of a writer's death for the next writer, and die unremarked", async () => {
    const region = Region.create();
    const { read, write } = new ReadWriteLock(region, 'lock');
    const exitHolding = async (side) => {
      const { worker } = inWorker(
        region,
        (lib, region, side) => new lib.ReadWriteLock(region, 'lock')[side].lock(),
        side,
      );
      recoverOnExit(region, worker);
      await new Promise((resolve) => worker.on('exit', resolve));
    };
    const told = (lock) => lock.withLock(({ ownerDied }) => ownerDied);
    await exitHolding('write');
    expect([told(read), told(read), told(write), told(read)]).toEqual([true, true, true, false]);
    await exitHolding('read');
    expect(told(write)).toBe(false);
  });
});

test("recoverOnExit tells a pool's stand-in from a worker that has exited", () => {
  expect(() => recoverOnExit(Region.create(), { id: 'of a pool' })).toThrow("process.on('worker'");
  expect(() => recoverOnExit(Region.create(), { threadId: -1, once() {} })).toThrow('has not exited yet');
});
