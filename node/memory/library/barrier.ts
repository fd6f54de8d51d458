import { MAX_PARTIES, SleepingBarrier } from '../barriers/sleeping-barrier.ts';
import type { Region } from '../region.ts';
import { SharedMemory } from '../shared-memory.ts';
import { agree, prefixOf, wholeNumber } from './identity.ts';
import { type AsyncWaitOptions, Patience, timeoutOf, type WaitOptions } from './patience.ts';
import { block, type Claim, pursue } from './waiting.ts';

export interface BarrierOptions {
  /** How many must arrive before any goes on. */
  parties: number;
}

/** Reusable. A waiter that gives up takes its arrival back, so the barrier is never broken. */
export class Barrier {
  readonly #what: string;
  readonly #memory: SharedMemory;
  readonly #core: SleepingBarrier;

  constructor(region: Region, name: string, options: BarrierOptions) {
    this.#memory = new SharedMemory(region, prefixOf(region, 'Barrier', name));
    this.#what = `the barrier "${name}"`;
    const parties = wholeNumber('options.parties', options?.parties, 1, MAX_PARTIES);
    agree(this.#memory, this.#what, 'parties', parties);
    this.#core = new SleepingBarrier(this.#memory, parties);
  }

  /** Blocks the thread. True for one party in each round: the last to arrive. */
  wait(options?: WaitOptions): boolean {
    const timeoutMs = timeoutOf(options);
    const round = this.#core.arrive();
    if (round !== undefined) block(this.#memory, this.#claim(round), this.#what, timeoutMs);
    return round === undefined;
  }

  async waitAsync(options?: AsyncWaitOptions): Promise<boolean> {
    const patience = new Patience(this.#what, options);
    const round = this.#core.arrive();
    if (round !== undefined) await pursue(this.#claim(round), patience);
    return round === undefined;
  }

  #claim(round: number): Claim {
    return { attempt: () => this.#core.attempt(round), withdraw: () => this.#core.withdraw(round) };
  }
}
