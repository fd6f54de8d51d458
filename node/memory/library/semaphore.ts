import type { Region } from '../region.ts';
import { FifoSemaphore } from '../semaphores/semaphore.ts';
import { SharedMemory } from '../shared-memory.ts';
import { AWAITING, agree, BLOCKING, INT32_MAX, prefixOf, wholeNumber } from './identity.ts';
import { type AsyncWaitOptions, Patience, timeoutOf, type WaitOptions } from './patience.ts';
import { type Queueing, SEATS, Seats } from './seats.ts';
import { refusePromise, releaseAfterError, runAndRelease } from './sections.ts';
import { block, type Claim, LocalLine } from './waiting.ts';

export interface SemaphoreOptions {
  /** How many there are at the start. */
  permits: number;
  /** A release beyond this throws. 1 makes a binary semaphore. */
  max?: number;
}

export function queueingAt(core: FifoSemaphore): Queueing {
  return {
    join: (seat) => core.reserve(seat),
    attempt: (seat) => core.attempt(seat),
    leave: (seat) => core.queue.unlock(seat),
  };
}

/** First come, first served. Permits have no owner: any thread may release one. */
export class Semaphore {
  readonly #what: string;
  readonly #memory: SharedMemory;
  readonly #seats: Seats;
  readonly #core: FifoSemaphore;
  readonly #line = new LocalLine();

  constructor(region: Region, name: string, options: SemaphoreOptions) {
    this.#memory = new SharedMemory(region, prefixOf(region, 'Semaphore', name));
    this.#what = `the semaphore "${name}"`;
    const limit = wholeNumber('max', options?.max ?? INT32_MAX, 1, INT32_MAX);
    const permits = wholeNumber('options.permits', options?.permits, 0, limit);
    agree(this.#memory, this.#what, 'permits', permits);
    agree(this.#memory, this.#what, 'max', limit);
    this.#seats = new Seats(this.#memory);
    this.#core = new FifoSemaphore(this.#memory, '', { threads: SEATS, permits, limit, inUse: this.#seats.inUse });
  }

  /** The permits that are free at this instant. */
  get available(): number {
    return this.#core.available();
  }

  /** Blocks the thread. */
  acquire(options?: WaitOptions): void {
    const timeoutMs = timeoutOf(options);
    if (this.tryAcquire()) return;
    this.#seats.refuseToBlock(this.#what);
    block(this.#memory, this.#claim(BLOCKING), this.#what, timeoutMs);
  }

  /** Never takes a permit that a waiter needs. */
  tryAcquire(): boolean {
    return this.#core.tryAcquire();
  }

  async acquireAsync(options?: AsyncWaitOptions): Promise<void> {
    await this.#line.pursue(this.#claim(AWAITING), new Patience(this.#what, options));
  }

  release(): void {
    this.#core.release();
  }

  withPermit<Result>(section: () => Result, options?: WaitOptions): Result {
    this.acquire(options);
    let result: Result;
    try {
      result = section();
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

  /** A seat is needed only for waiting. */
  #claim(owner: number): Claim {
    const queue = queueingAt(this.#core);
    const attempt: Queueing['attempt'] = (seat) => {
      const outcome = queue.attempt(seat);
      if (outcome === true) this.#seats.free(seat);
      return outcome;
    };
    return this.#seats.claim(owner, { ...queue, attempt });
  }
}

export function recoverSemaphore(region: Region, prefix: string, thread: number): void {
  const memory = new SharedMemory(region, prefix);
  const core = new FifoSemaphore(memory, '', { threads: SEATS, permits: 0 });
  new Seats(memory).clearAway(thread, (seat) => core.queue.ownerDied(seat));
  core.wakeFront();
}
