import { FifoSemaphore } from '../algorithms/semaphores/semaphore.ts';
import { AtomicsMemory } from '../atomics/atomics-memory.ts';
import type { Region } from '../atomics/region.ts';
import { type Acquisition, AsyncWaitQueue, block } from './acquisition.ts';
import { type AsyncWaitOptions, Deadline, timeoutOf, type WaitOptions } from './deadline.ts';
import { AWAITING, assertSameOption, BLOCKING, INT32_MAX, prefixOf, wholeNumber } from './identity.ts';
import { type NotAsync, refuseAsync, refusePromise, releaseAfterError, runAndRelease } from './sections.ts';
import { type Queueing, SLOTS, ThreadSlots } from './thread-slots.ts';

export interface SemaphoreOptions {
  /** How many there are at the start. */
  permits: number;
  /** A release beyond this throws. 1 makes a binary semaphore. */
  max?: number;
}

export function queueingAt(core: FifoSemaphore): Queueing {
  return {
    join: (slot) => core.reserve(slot),
    attempt: (slot) => core.attempt(slot),
    leave: (slot) => core.queue.unlock(slot),
  };
}

/** First come, first served. Permits have no owner: any thread may release one. */
export class Semaphore {
  readonly #what: string;
  readonly #memory: AtomicsMemory;
  readonly #slots: ThreadSlots;
  readonly #core: FifoSemaphore;
  readonly #asyncQueue = new AsyncWaitQueue();

  constructor(region: Region, name: string, options: SemaphoreOptions) {
    this.#memory = new AtomicsMemory(region, prefixOf(region, 'Semaphore', name));
    this.#what = `the semaphore "${name}"`;
    const limit = wholeNumber('max', options?.max ?? INT32_MAX, 1, INT32_MAX);
    const permits = wholeNumber('options.permits', options?.permits, 0, limit);
    assertSameOption(this.#memory, this.#what, 'permits', permits);
    assertSameOption(this.#memory, this.#what, 'max', limit);
    this.#slots = new ThreadSlots(this.#memory);
    this.#core = new FifoSemaphore(this.#memory, '', { threads: SLOTS, permits, limit, inUse: this.#slots.inUse });
  }

  /** The permits that are free at this instant. */
  get available(): number {
    return this.#core.available();
  }

  /** Blocks the thread. */
  acquire(options?: WaitOptions): void {
    const timeoutMs = timeoutOf(options);
    if (this.tryAcquire()) return;
    this.#slots.refuseToBlock(this.#what);
    block(this.#memory, this.#acquisition(BLOCKING), this.#what, timeoutMs);
  }

  /** Never takes a permit that a waiter needs. */
  tryAcquire(): boolean {
    return this.#core.tryAcquire();
  }

  async acquireAsync(options?: AsyncWaitOptions): Promise<void> {
    await this.#asyncQueue.acquireAsync(this.#acquisition(AWAITING), new Deadline(this.#what, options));
  }

  release(): void {
    this.#core.release();
  }

  withPermit<Result>(section: NotAsync<[], Result>, options?: WaitOptions): Result {
    refuseAsync(section, 'withPermit (use withPermitAsync)');
    this.acquire(options);
    let result: Result;
    try {
      result = section() as Result;
    } catch (error) {
      releaseAfterError(() => this.release(), error);
    }
    this.release();
    return refusePromise(result, 'withPermit (use withPermitAsync)');
  }

  async withPermitAsync<Result>(section: () => Result | Promise<Result>, options?: AsyncWaitOptions): Promise<Result> {
    await this.acquireAsync(options);
    return runAndRelease(section, () => this.release());
  }

  /** A call needs a slot only while it waits. */
  #acquisition(owner: number): Acquisition {
    const queue = queueingAt(this.#core);
    const attempt: Queueing['attempt'] = (slot) => {
      const outcome = queue.attempt(slot);
      if (outcome === true) this.#slots.free(slot);
      return outcome;
    };
    return this.#slots.acquisition(owner, { ...queue, attempt });
  }
}

export function recoverSemaphore(region: Region, prefix: string, thread: number): void {
  const memory = new AtomicsMemory(region, prefix);
  const core = new FifoSemaphore(memory, '', { threads: SLOTS, permits: 0 });
  new ThreadSlots(memory).freeAllOf(thread, (slot) => core.queue.ownerDied(slot));
  core.wakeFront();
}
