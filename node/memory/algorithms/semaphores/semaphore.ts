import type { LockDefinition, ThreadLock } from '../../core/lock.ts';
import type { MachineSemaphore, PrivateSemaphore } from '../../core/machine.ts';
import { type Memory, sleepUntil, type WaitTarget, type Word } from '../../core/memory.ts';
import { FairLock } from '../locks/fair-mutex.ts';

/**
 * A count on which at most one thread sleeps. No wake-up is lost: that thread sleeps only on 0, and whoever raises
 * the count from 0 notifies.
 */
export class Permits implements PrivateSemaphore {
  constructor(
    private readonly memory: Memory,
    readonly count: Word,
    private readonly limit = Infinity,
  ) {}

  acquire(timeoutMs = Infinity): boolean {
    return sleepUntil(this.memory, () => this.attempt(), timeoutMs);
  }

  /** Takes a permit, unless that would leave fewer than `spare`. */
  attempt(spare = 0): boolean | WaitTarget {
    const seen = this.count.load();
    if (seen <= spare) return { word: this.count, value: seen };
    return this.count.compareExchange(seen, seen - 1) === seen;
  }

  release(): void {
    if (this.raise() === 0) this.count.notify();
  }

  private raise(): number {
    if (this.limit === Infinity) return this.count.add(1);
    return this.memory.retry(() => {
      const seen = this.count.load();
      if (seen >= this.limit)
        throw new RangeError(`the semaphore is at its limit of ${this.limit}: one release too many`);
      return this.count.compareExchange(seen, seen + 1) === seen ? seen : undefined;
    });
  }
}

interface SemaphoreOptions {
  threads: number;
  permits: number;
  limit?: number;
  inUse?: () => number;
}

/** A fair mutex is the queue, and only its holder waits for a permit. So nobody can barge. */
export class FifoSemaphore implements MachineSemaphore {
  readonly queue: FairLock;
  private readonly permits: Permits;

  constructor(
    private readonly memory: Memory,
    prefix: string,
    { threads, permits, limit, inUse }: SemaphoreOptions,
  ) {
    this.queue = new FairLock(memory, prefix, threads, inUse);
    this.permits = new Permits(memory, memory.word(`${prefix}permits`, { initial: permits }), limit);
  }

  acquire(me: number): void {
    this.reserve(me);
    this.claim(me);
  }

  release(): void {
    this.permits.release();
  }

  reserve(thread: number): void {
    this.queue.join(thread);
  }

  claim(me: number): void {
    sleepUntil(this.memory, () => this.attempt(me));
  }

  attempt(me: number): boolean | WaitTarget {
    if (!this.memory.withoutStep(() => this.queue.holds(me) !== undefined)) {
      const atFront = this.queue.attempt(me);
      // Reaching the front is only half of the way, so another attempt follows.
      return atFront === true ? false : atFront;
    }
    const taken = this.permits.attempt();
    if (taken === true) this.queue.unlock(me);
    return taken;
  }

  /** Takes only a permit that no queued thread needs. */
  tryAcquire(): boolean {
    return sleepUntil(this.memory, () => this.permits.attempt(this.queue.length()), 0);
  }

  available(): number {
    return this.permits.count.load();
  }

  /** A thread may have died between raising the count and notifying, so recovery calls this. */
  wakeFront(): void {
    this.permits.count.notify();
  }
}

export default {
  name: 'semaphore',
  summary: 'P and V on a first come, first served semaphore with one permit',
  create(memory, threads): ThreadLock {
    const semaphore = new FifoSemaphore(memory, '', { threads, permits: 1 });
    return { lock: (me) => semaphore.acquire(me), unlock: () => semaphore.release() };
  },
} satisfies LockDefinition;
