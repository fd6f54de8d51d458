import { FairLock } from '../algorithms/locks/fair-mutex.ts';
import { AtomicsMemory } from '../atomics/atomics-memory.ts';
import type { Region } from '../atomics/region.ts';
import { OwnershipError } from '../core/errors.ts';
import { sleepUntil, type Word } from '../core/memory.ts';
import { AsyncWaitQueue, block } from './acquisition.ts';
import { type AsyncWaitOptions, Deadline, timeoutOf, type WaitOptions } from './deadline.ts';
import { AWAITING, BLOCKING, prefixOf } from './identity.ts';
import { type Grant, grantOf, handleOf, Lock, type LockHandle } from './lock.ts';
import { SLOTS, type SlotAcquisition, ThreadSlots } from './thread-slots.ts';

/** Drawing a ticket takes three instructions. A thread that needs longer has been stopped, or is dead. */
const DRAWING_MS = 50;

/** The shared words of one first come, first served lock. */
class FairLockState {
  readonly memory: AtomicsMemory;
  readonly slots: ThreadSlots;
  readonly core: FairLock;
  /** It is 1 from the death of an exclusive holder until the next one has been told. */
  readonly died: Word;
  readonly local = new AsyncWaitQueue();

  constructor(region: Region, prefix: string) {
    this.memory = new AtomicsMemory(region, prefix);
    this.slots = new ThreadSlots(this.memory);
    this.core = new FairLock(this.memory, '', SLOTS, this.slots.inUse);
    this.died = this.memory.word('died');
  }
}

/** One lock as its readers or its writers see it. */
class LockView extends Lock {
  readonly #state: FairLockState;
  readonly #what: string;
  readonly #shared: boolean;

  constructor(state: FairLockState, what: string, shared: boolean) {
    super();
    this.#state = state;
    this.#what = what;
    this.#shared = shared;
  }

  lock(options?: WaitOptions): Grant {
    const timeoutMs = timeoutOf(options);
    this.#state.slots.refuseToBlock(this.#what);
    block(this.#state.memory, this.#acquisition(BLOCKING), this.#what, timeoutMs);
    return grantOf(this.#ownerDied());
  }

  tryLock(): Grant | undefined {
    const { core, memory } = this.#state;
    if (core.length(this.#shared) > 0) return undefined;
    const acquisition = this.#acquisition(BLOCKING);
    let granted = false;
    // Of several that try at once, the earliest must win, so it waits to see the others' tickets.
    const attempt = (): ReturnType<typeof acquisition.attempt> => {
      const outcome = acquisition.attempt();
      granted = outcome === true;
      return typeof outcome === 'boolean' || (acquisition.slot() !== undefined && core.isDrawing(outcome))
        ? outcome
        : true;
    };
    sleepUntil(memory, attempt, DRAWING_MS);
    if (granted) return grantOf(this.#ownerDied());
    acquisition.withdraw();
    return undefined;
  }

  unlock(): void {
    const { slots, core } = this.#state;
    const slot = slots.ownedBy(BLOCKING).find((mine) => core.holds(mine) === (this.#shared ? 'shared' : 'alone'));
    if (slot === undefined) throw new OwnershipError(`this thread has not locked ${this.#what}`);
    core.unlock(slot);
    slots.free(slot);
  }

  async lockAsync(options?: AsyncWaitOptions): Promise<LockHandle> {
    const acquisition = this.#acquisition(AWAITING);
    await this.#state.local.acquireAsync(acquisition, new Deadline(this.#what, options));
    return handleOf(this.#what, this.#ownerDied(), acquisition.withdraw);
  }

  #acquisition(owner: number): SlotAcquisition {
    const { core, slots } = this.#state;
    return slots.acquisition(owner, {
      join: (slot) => core.join(slot, this.#shared),
      attempt: (slot) => core.attempt(slot),
      leave: (slot) => core.unlock(slot),
    });
  }

  /** A reader cannot repair the data, so readers get `ownerDied: true` until the next writer has held the lock. */
  #ownerDied(): boolean {
    const { died } = this.#state;
    return died.load() === 1 && (this.#shared || died.exchange(0) === 1);
  }
}

/** First come, first served. */
export class FairMutex extends LockView {
  constructor(region: Region, name: string) {
    super(new FairLockState(region, prefixOf(region, 'FairMutex', name)), `the mutex "${name}"`, false);
  }
}

/** Many readers or one writer, in order of arrival, so that neither starves. */
export class ReadWriteLock {
  readonly read: Lock;
  readonly write: Lock;

  constructor(region: Region, name: string) {
    const state = new FairLockState(region, prefixOf(region, 'ReadWriteLock', name));
    this.read = new LockView(state, `the lock "${name}" for reading`, true);
    this.write = new LockView(state, `the lock "${name}" for writing`, false);
  }
}

export function recoverFairLock(region: Region, prefix: string, thread: number): void {
  const { slots, core, died } = new FairLockState(region, prefix);
  slots.freeAllOf(thread, (slot) => {
    if (core.holds(slot) === 'alone') died.store(1);
    core.ownerDied(slot);
  });
}
