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
  /** 1 from an exclusive holder's death until the next one has been told. */
  readonly died: Word;
  readonly local = new AsyncWaitQueue();

  constructor(region: Region, prefix: string) {
    this.memory = new AtomicsMemory(region, prefix);
    this.slots = new ThreadSlots(this.memory);
    this.core = new FairLock(this.memory, '', SLOTS, this.slots.inUse);
    this.died = this.memory.word('died');
  }
}

/** The readers' or the writers' way into a line. */
class LockView extends Lock {
  readonly #line: FairLockState;
  readonly #what: string;
  readonly #shared: boolean;

  constructor(line: FairLockState, what: string, shared: boolean) {
    super();
    this.#line = line;
    this.#what = what;
    this.#shared = shared;
  }

  lock(options?: WaitOptions): Grant {
    const timeoutMs = timeoutOf(options);
    this.#line.slots.refuseToBlock(this.#what);
    block(this.#line.memory, this.#claim(BLOCKING), this.#what, timeoutMs);
    return grantOf(this.#ownerDied());
  }

  tryLock(): Grant | undefined {
    const { core, memory } = this.#line;
    if (core.length(this.#shared) > 0) return undefined;
    const claim = this.#claim(BLOCKING);
    let granted = false;
    // Of several that try at once, the earliest must win, so it waits to see the others' tickets.
    const attempt = (): ReturnType<typeof claim.attempt> => {
      const outcome = claim.attempt();
      granted = outcome === true;
      return typeof outcome === 'boolean' || (claim.slot() !== undefined && core.isDrawing(outcome)) ? outcome : true;
    };
    sleepUntil(memory, attempt, DRAWING_MS);
    if (granted) return grantOf(this.#ownerDied());
    claim.withdraw();
    return undefined;
  }

  unlock(): void {
    const { slots, core } = this.#line;
    const slot = slots.ownedBy(BLOCKING).find((mine) => core.holds(mine) === (this.#shared ? 'shared' : 'alone'));
    if (slot === undefined) throw new OwnershipError(`this thread has not locked ${this.#what}`);
    core.unlock(slot);
    slots.free(slot);
  }

  async lockAsync(options?: AsyncWaitOptions): Promise<LockHandle> {
    const claim = this.#claim(AWAITING);
    await this.#line.local.acquireAsync(claim, new Deadline(this.#what, options));
    return handleOf(this.#what, this.#ownerDied(), claim.withdraw);
  }

  #claim(owner: number): SlotAcquisition {
    const { core, slots } = this.#line;
    return slots.claim(owner, {
      join: (slot) => core.join(slot, this.#shared),
      attempt: (slot) => core.attempt(slot),
      leave: (slot) => core.unlock(slot),
    });
  }

  /** A reader cannot mend anything, so the news stays for the next writer. */
  #ownerDied(): boolean {
    const { died } = this.#line;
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
    const line = new FairLockState(region, prefixOf(region, 'ReadWriteLock', name));
    this.read = new LockView(line, `the lock "${name}" for reading`, true);
    this.write = new LockView(line, `the lock "${name}" for writing`, false);
  }
}

export function recoverFairLock(region: Region, prefix: string, thread: number): void {
  const { slots, core, died } = new FairLockState(region, prefix);
  slots.clearAway(thread, (slot) => {
    if (core.holds(slot) === 'alone') died.store(1);
    core.ownerDied(slot);
  });
}
