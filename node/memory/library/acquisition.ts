// Repeats an algorithm's attempts until one succeeds, either by blocking the thread or by awaiting.

import type { AtomicsWord } from '../atomics/atomics-memory.ts';
import { type Attempt, type Memory, sleepUntil, type WaitTarget } from '../core/memory.ts';
import { type Deadline, timedOut } from './deadline.ts';

export interface Acquisition {
  attempt: Attempt;
  /** Undoes what the attempts did. False if it is too late, because an attempt has succeeded after all. */
  withdraw(): boolean;
}

export function block(memory: Memory, acquisition: Acquisition, what: string, timeoutMs: number): void {
  if (!sleepUntil(memory, acquisition.attempt, timeoutMs) && acquisition.withdraw()) throw timedOut(what, timeoutMs);
}

export async function acquireAsync(acquisition: Acquisition, deadline: Deadline): Promise<void> {
  try {
    for (;;) {
      deadline.throwIfAborted();
      const outcome = acquisition.attempt();
      if (outcome === true) return;
      if (outcome === false) continue;
      deadline.throwIfOver();
      await sleepOn(outcome, deadline);
    }
  } catch (error) {
    if (acquisition.withdraw()) throw error;
  }
}

async function sleepOn({ word, value }: WaitTarget, deadline: Deadline): Promise<void> {
  const { cells, index, initial } = word as AtomicsWord;
  const waiting = Atomics.waitAsync(cells, index, value - initial);
  // A wait cannot be cancelled, and an abandoned one would swallow a wake-up. So it is ended by waking everyone.
  if (waiting.async) await deadline.during(waiting.value, () => word.notify());
}

interface Waiter {
  ahead: Waiter | undefined;
  behind: Waiter | undefined;
  wake(): void;
}

/**
 * Queues one object's asynchronous calls inside their thread, so that only the first waits in shared memory.
 * It is a linked list, since a Set takes ever longer to find its first item as items are deleted from its front.
 */
export class AsyncWaitQueue {
  private last: Waiter | undefined;

  async acquireAsync(acquisition: Acquisition, deadline: Deadline): Promise<void> {
    const waiter = this.join();
    try {
      while (waiter.ahead !== undefined) {
        const woken = new Promise<void>((resolve) => {
          waiter.wake = resolve;
        });
        await deadline.during(woken, waiter.wake);
        if (waiter.ahead !== undefined) deadline.throwIfOver();
      }
      await acquireAsync(acquisition, deadline);
    } finally {
      this.leave(waiter);
    }
  }

  private join(): Waiter {
    const waiter: Waiter = { ahead: this.last, behind: undefined, wake: () => {} };
    if (this.last !== undefined) this.last.behind = waiter;
    this.last = waiter;
    return waiter;
  }

  private leave({ ahead, behind }: Waiter): void {
    if (behind === undefined) this.last = ahead;
    else behind.ahead = ahead;
    if (ahead === undefined) behind?.wake();
    else ahead.behind = behind;
  }
}
