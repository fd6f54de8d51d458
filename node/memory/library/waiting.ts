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

/** Lines up one object's asynchronous calls inside their thread, so that only the first waits in shared memory. */
export class LocalLine {
  private readonly waiting = new Set<{ wake(): void }>();

  async pursue(claim: Claim, patience: Patience): Promise<void> {
    const place = { wake: (): void => {} };
    this.waiting.add(place);
    try {
      while (this.first() !== place) {
        const woken = new Promise<void>((resolve) => {
          place.wake = resolve;
        });
        await patience.during(woken, place.wake);
        if (this.first() !== place) patience.throwIfOver();
      }
      await pursue(claim, patience);
    } finally {
      const wasFirst = this.first() === place;
      this.waiting.delete(place);
      if (wasFirst) this.first()?.wake();
    }
  }

  private first(): { wake(): void } | undefined {
    return this.waiting.values().next().value;
  }
}
