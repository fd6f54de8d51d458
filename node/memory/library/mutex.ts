import { BargingLock } from '../algorithms/locks/mutex.ts';
import { AtomicsMemory } from '../atomics/atomics-memory.ts';
import type { Region } from '../atomics/region.ts';
import { OwnershipError } from '../core/errors.ts';
import { AsyncWaitQueue } from './acquisition.ts';
import { type AsyncWaitOptions, Deadline, timedOut, timeoutOf, type WaitOptions } from './deadline.ts';
import { AWAITING, BLOCKING, ownersOf, prefixOf } from './identity.ts';
import { type Grant, grantOf, handleOf, Lock, type LockHandle } from './lock.ts';

// The compiler folds a module's own constants into the fast path, but not imported ones.
const ME = BLOCKING;
const GRANTED = grantOf(false);

/** The fastest lock. A newcomer may overtake threads that are asleep. */
export class Mutex extends Lock {
  readonly #what: string;
  declare private readonly core: BargingLock;
  readonly #asyncQueue = new AsyncWaitQueue();

  constructor(region: Region, name: string) {
    super();
    this.core = new BargingLock(new AtomicsMemory(region, prefixOf(region, 'Mutex', name)));
    this.#what = `the mutex "${name}"`;
  }

  lock(options?: WaitOptions): Grant {
    const timeoutMs = options === undefined ? Infinity : timeoutOf(options);
    return this.core.lockIfFree(ME) ? GRANTED : this.#lockSlowly(timeoutMs);
  }

  tryLock(): Grant | undefined {
    const core = this.core;
    if (core.lockIfFree(ME)) return GRANTED;
    return core.holder() < 0 && core.lockSlowly(ME, 0) ? grantOf(core.lastHolderDied()) : undefined;
  }

  unlock(): void {
    if (!this.core.unlock(ME)) throw new OwnershipError(`this thread has not locked ${this.#what}`);
  }

  async lockAsync(options?: AsyncWaitOptions): Promise<LockHandle> {
    const core = this.core;
    const acquisition = {
      attempt: () => core.lockIfFree(AWAITING) || core.attempt(AWAITING, true),
      withdraw: () => true,
    };
    await this.#asyncQueue.acquireAsync(acquisition, new Deadline(this.#what, options));
    return handleOf(this.#what, core.lastHolderDied(), () => core.unlock(AWAITING));
  }

  #lockSlowly(timeoutMs: number): Grant {
    const core = this.core;
    const holder = core.holder();
    if (holder === ME || holder === AWAITING) {
      throw new OwnershipError(`this thread already holds ${this.#what}, so it would block for ever`);
    }
    if (!core.lockSlowly(ME, timeoutMs)) throw timedOut(this.#what, timeoutMs);
    return grantOf(core.lastHolderDied());
  }
}

export function recoverMutex(region: Region, prefix: string, thread: number): void {
  const core = new BargingLock(new AtomicsMemory(region, prefix));
  for (const owner of ownersOf(thread)) core.ownerDied(owner);
}
