import type { Memory } from './memory.ts';

/** First come, first served. */
export interface MachineSemaphore {
  /** P: `reserve`, then `claim`. */
  acquire(me: number): void;
  /** V. */
  release(): void;
  /** Puts a thread in the queue without blocking. It may be another thread, which is asleep. */
  reserve(thread: number): void;
  /** Sleeps until the place that was reserved has got a permit. */
  claim(me: number): void;
}

/** A semaphore on which only one thread ever waits, so it needs no queue. */
export interface PrivateSemaphore {
  /** False if the time ran out. */
  acquire(timeoutMs?: number): boolean;
  release(): void;
}

/** Memory with semaphores. They are checked on their own, so to the checker each operation here is one step. */
export interface Machine extends Memory {
  readonly threads: number;
  /** With a `limit` of 1 it is binary. A release beyond the limit is an error. */
  semaphore(name: string, permits: number, limit?: number): MachineSemaphore;
  /** One for each thread, without a permit. */
  privateSemaphores(name: string): PrivateSemaphore[];
  /** `rule` is a fixed sentence that says what should be so. */
  assert(holds: boolean, rule: string): void;
  /** Words for a counterexample, such as "waits on notFull". One that begins with "waits" also explains a deadlock. */
  note(text: string): void;
}
