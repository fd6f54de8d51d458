import { OwnershipError } from '../core/errors.ts';
import type { AsyncWaitOptions, WaitOptions } from './deadline.ts';
import { type NotAsync, refuseAsync, refusePromise, releaseAfterError, runAndRelease } from './sections.ts';

export interface Grant {
  /** The last owner's thread ended while it held the lock, so what the lock protects may be half changed. */
  readonly ownerDied: boolean;
}

/** One asynchronous acquisition. */
export interface LockHandle extends Grant {
  release(): void;
}

const clean: Grant = Object.freeze({ ownerDied: false });
const inherited: Grant = Object.freeze({ ownerDied: true });

export function grantOf(ownerDied: boolean): Grant {
  return ownerDied ? inherited : clean;
}

export function handleOf(what: string, ownerDied: boolean, release: () => void): LockHandle {
  let held = true;
  return {
    ownerDied,
    release(): void {
      if (!held) throw new OwnershipError(`this handle of ${what} was already released`);
      held = false;
      release();
    },
  };
}

/** What `Mutex`, `FairMutex` and both sides of a `ReadWriteLock` offer. None is reentrant. */
export abstract class Lock {
  /** Blocks the thread. Throws an `OwnershipError` if this thread already holds the lock. */
  abstract lock(options?: WaitOptions): Grant;

  /** Undefined if the lock is taken. */
  abstract tryLock(): Grant | undefined;

  /** Undoes this thread's `lock` or `tryLock`, and throws an `OwnershipError` if there was none. */
  abstract unlock(): void;

  /** Never blocks the event loop. Calls made in one thread exclude each other too. */
  abstract lockAsync(options?: AsyncWaitOptions): Promise<LockHandle>;

  /** Blocks, runs `section`, and unlocks even if it throws. */
  withLock<Result>(section: NotAsync<[grant: Grant], Result>, options?: WaitOptions): Result {
    refuseAsync(section, 'withLock (use withLockAsync)');
    const grant = this.lock(options);
    let result: Result;
    try {
      result = section(grant) as Result;
    } catch (error) {
      releaseAfterError(this.unlock.bind(this), error);
    }
    this.unlock();
    return refusePromise(result, 'withLock (use withLockAsync)');
  }

  /** Holds the lock until the promise of `section` has settled. */
  async withLockAsync<Result>(
    section: (grant: Grant) => Result | Promise<Result>,
    options?: AsyncWaitOptions,
  ): Promise<Result> {
    const { ownerDied, release } = await this.lockAsync(options);
    return runAndRelease(() => section(grantOf(ownerDied)), release);
  }
}
