import { MAX_PARTIES, SleepingBarrier } from '../algorithms/barriers/sleeping-barrier.ts';
import { AtomicsMemory } from '../atomics/atomics-memory.ts';
import type { Region } from '../atomics/region.ts';
import { type Acquisition, acquireAsync, block } from './acquisition.ts';
import { type AsyncWaitOptions, Deadline, timeoutOf, type WaitOptions } from './deadline.ts';
import { assertSameOption, prefixOf, wholeNumber } from './identity.ts';

export interface BarrierOptions {
  /** How many must arrive before any goes on. */
  parties: number;
}

/** Reusable. A waiter that gives up takes its arrival back, so the barrier is never broken. */
export class Barrier {
  readonly #what: string;
  readonly #memory: AtomicsMemory;
  readonly #core: SleepingBarrier;

  constructor(region: Region, name: string, options: BarrierOptions) {
    this.#memory = new AtomicsMemory(region, prefixOf(region, 'Barrier', name));
    this.#what = `the barrier "${name}"`;
    const parties = wholeNumber('options.parties', options?.parties, 1, MAX_PARTIES);
    assertSameOption(this.#memory, this.#what, 'parties', parties);
    this.#core = new SleepingBarrier(this.#memory, parties);
  }

  /** Blocks the thread. True for one party in each round: the last to arrive. */
  wait(options?: WaitOptions): boolean {
    const timeoutMs = timeoutOf(options);
    const round = this.#core.arrive();
    if (round !== undefined) block(this.#memory, this.#acquisition(round), this.#what, timeoutMs);
    return round === undefined;
  }

  async waitAsync(options?: AsyncWaitOptions): Promise<boolean> {
    const deadline = new Deadline(this.#what, options);
    const round = this.#core.arrive();
    if (round !== undefined) await acquireAsync(this.#acquisition(round), deadline);
    return round === undefined;
  }

  #acquisition(round: number): Acquisition {
    return { attempt: () => this.#core.attempt(round), withdraw: () => this.#core.withdraw(round) };
  }
}
