// The two ways to see an algorithm's attempts through: by blocking the thread, or by awaiting.
import { type Attempt, type Memory, type Obstacle, sleepUntil } from '../memory.ts';
import type { SharedWord } from '../shared-memory.ts';
import { type Patience, timedOut } from './patience.ts';

export interface Claim {
  attempt: Attempt;
  /** Undoes what the attempts did. False if it is too late, because the claim has succeeded after all. */
  withdraw(): boolean;
}

export function block(memory: Memory, claim: Claim, what: string, timeoutMs: number): void {
  if (!sleepUntil(memory, claim.attempt, timeoutMs) && claim.withdraw()) throw timedOut(what, timeoutMs);
}

export async function pursue(claim: Claim, patience: Patience): Promise<void> {
  try {
    for (;;) {
      patience.throwIfAborted();
      const outcome = claim.attempt();
      if (outcome === true) return;
      if (outcome === false) continue;
      patience.throwIfOver();
      await sleepOn(outcome, patience);
    }
  } catch (error) {
    if (claim.withdraw()) throw error;
  }
}

async function sleepOn({ word, value }: Obstacle, patience: Patience): Promise<void> {
  const { cells, index, initial } = word as SharedWord;
  const waiting = Atomics.waitAsync(cells, index, value - initial);
  // A wait cannot be cancelled, and a leftover one would swallow a wake-up. So it is ended by waking everyone.
  if (waiting.async) await patience.during(waiting.value, () => word.notify());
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
export class LocalLine {
  private last: Place | undefined;

  async pursue(claim: Claim, patience: Patience): Promise<void> {
    const place = this.join();
    try {
      while (place.ahead !== undefined) {
        const woken = new Promise<void>((resolve) => {
          place.wake = resolve;
        });
        await patience.during(woken, place.wake);
        if (place.ahead !== undefined) patience.throwIfOver();
      }
      await pursue(claim, patience);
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
