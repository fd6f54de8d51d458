import { OwnershipError } from '../core/errors.ts';
import type { Attempt, Memory, WaitTarget, Word } from '../core/memory.ts';
import type { Acquisition } from './acquisition.ts';
import { AWAITING, BLOCKING, ownersOf } from './identity.ts';

export const SLOTS = 128;
const FREE = -1;

export interface SlotAcquisition extends Acquisition {
  /** Undefined while all slots are taken. */
  slot(): number | undefined;
}

/** What the owner of a slot can do: join the queue, try to acquire, or leave the queue. */
export interface Queueing {
  join(slot: number): void;
  attempt(slot: number): ReturnType<Attempt>;
  leave(slot: number): void;
}

/**
 * The algorithms number their threads from 0, while a program's threads come and go. So each call borrows a number
 * for as long as it waits or holds. When all are taken, further calls wait for one, in no particular order.
 */
export class ThreadSlots {
  private readonly owners: Word[];
  private readonly highWater: Word;
  /** It is 1 while someone may be asleep waiting for a slot. */
  private readonly crowded: Word;

  constructor(memory: Memory) {
    this.owners = memory.words('slots', SLOTS, { initial: FREE, packed: true });
    this.highWater = memory.word('slotsInUse');
    this.crowded = memory.word('crowded');
  }

  readonly inUse = (): number => this.highWater.load();

  acquisition(owner: number, queue: Queueing): SlotAcquisition {
    let slot: number | undefined;
    return {
      slot: () => slot,
      attempt: () => {
        if (slot === undefined) {
          const taken = this.take(owner);
          if (typeof taken !== 'number') return taken;
          slot = taken;
          queue.join(slot);
        }
        return queue.attempt(slot);
      },
      withdraw: () => {
        if (slot === undefined) return true;
        queue.leave(slot);
        this.free(slot);
        return true;
      },
    };
  }

  free(slot: number): void {
    this.owners[slot].store(FREE);
    if (this.crowded.load() === 1) this.wakeSlotWaiters();
  }

  /** Frees the slots of a thread that has ended, each after `leave` has taken it out of its queue. */
  freeAllOf(thread: number, leave: (slot: number) => void): void {
    for (const slot of this.ownedBy(...ownersOf(thread))) {
      leave(slot);
      this.free(slot);
    }
    this.wakeSlotWaiters();
  }

  ownedBy(...owners: number[]): number[] {
    const slots: number[] = [];
    for (let slot = 0, count = this.inUse(); slot < count; slot++) {
      if (owners.includes(this.owners[slot].load())) slots.push(slot);
    }
    return slots;
  }

  /** Blocking behind oneself, or behind a task that needs this thread's event loop, would never end. */
  refuseToBlock(what: string): void {
    if (this.ownedBy(BLOCKING, AWAITING).length === 0) return;
    throw new OwnershipError(`this thread already holds or awaits ${what}, so it would block for ever`);
  }

  private wakeSlotWaiters(): void {
    this.crowded.store(0);
    this.crowded.notify();
  }

  private take(owner: number): number | WaitTarget {
    const slot = this.takeFree(owner);
    if (slot !== undefined) return slot;
    this.crowded.store(1);
    return this.takeFree(owner) ?? { word: this.crowded, value: 1 };
  }

  private takeFree(owner: number): number | undefined {
    for (let slot = 0; slot < SLOTS; slot++) {
      // Counted before it is taken, so that recovery and the scans of the queue never miss a slot.
      if (this.inUse() === slot) this.highWater.compareExchange(slot, slot + 1);
      if (this.owners[slot].compareExchange(FREE, owner) === FREE) return slot;
    }
    return undefined;
  }
}
