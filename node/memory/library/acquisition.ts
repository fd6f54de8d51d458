// The two ways to see an algorithm's attempts through: by blocking the thread, or by awaiting.

import type { AtomicsWord } from '../atomics/atomics-memory.ts';
import { type Attempt, type Memory, sleepUntil, type WaitTarget } from '../core/memory.ts';
import { type Deadline, timedOut } from './deadline.ts';

export interface Acquisition {
  attempt: Attempt;
  /** Undoes what the attempts did. False if it is too late, because the claim has succeeded after all. */
  withdraw(): boolean;
}

export function block(memory: Memory, claim: Acquisition, what: string, timeoutMs: number): void {
  if (!sleepUntil(memory, claim.attempt, timeoutMs) && claim.withdraw()) throw timedOut(what, timeoutMs);
}

export async function acquireAsync(claim: Acquisition, deadline: Deadline): Promise<void> {
  try {
    for (;;) {
      deadline.throwIfAborted();
      const outcome = claim.attempt();
      if (outcome === true) return;
      if (outcome === false) continue;
      deadline.throwIfOver();
      await sleepOn(outcome, deadline);
    }
  } catch (error) {
    if (claim.withdraw()) throw error;
  }
}

async function sleepOn({ word, value }: WaitTarget, deadline: Deadline): Promise<void> {
  const { cells, index, initial } = word as AtomicsWord;
  const waiting = Atomics.waitAsync(cells, index, value - initial);
  // A wait cannot be cancelled, and a leftover one would swallow a wake-up. So it is ended by waking everyone.
  if (waiting.async) await deadline.during(waiting.value, () => word.notify());
}

interface Place {
  ahead: Place | undefined;
  behind: Place | undefined;
  wake(): void;
}

/**
 * Lines up one object's asynchronous calls inside their thread, so that only the first waits in shared memory.
 * It is a linked list, since a Set takes ever longer to find its first item as items are deleted from its front.
 */
export class AsyncWaitQueue {
  private last: Place | undefined;

  async acquireAsync(claim: Acquisition, deadline: Deadline): Promise<void> {
    const place = this.join();
    try {
      while (place.ahead !== undefined) {
        const woken = new Promise<void>((resolve) => {
          place.wake = resolve;
        });
        await deadline.during(woken, place.wake);
        if (place.ahead !== undefined) deadline.throwIfOver();
      }
      await acquireAsync(claim, deadline);
    } finally {
      this.leave(place);
    }
  }

  private join(): Place {
    const place: Place = { ahead: this.last, behind: undefined, wake: () => {} };
    if (this.last !== undefined) this.last.behind = place;
    this.last = place;
    return place;
  }

  private leave({ ahead, behind }: Place): void {
    if (behind === undefined) this.last = ahead;
    else behind.ahead = ahead;
    if (ahead === undefined) behind?.wake();
    else ahead.behind = behind;
  }
}
