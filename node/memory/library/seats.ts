import { OwnershipError } from '../errors.ts';
import type { Attempt, Memory, Obstacle, Word } from '../memory.ts';
import { AWAITING, BLOCKING, ownersOf } from './identity.ts';
import type { Claim } from './waiting.ts';

export const SEATS = 128;
const FREE = -1;

export interface SeatedClaim extends Claim {
  /** Undefined while all seats are taken. */
  seat(): number | undefined;
}

/** What is done from a seat: get in line, try to get through, or leave the line. */
export interface Queueing {
  join(seat: number): void;
  attempt(seat: number): ReturnType<Attempt>;
  leave(seat: number): void;
}

/**
 * The algorithms number their threads from 0, while a program's threads come and go. So each call borrows a number
 * for as long as it waits or holds. When all are taken, further calls wait for one, in no particular order.
 */
export class Seats {
  private readonly owners: Word[];
  private readonly highWater: Word;
  /** 1 while someone may be asleep waiting for a seat. */
  private readonly crowded: Word;

  constructor(memory: Memory) {
    this.owners = memory.words('seats', SEATS, { initial: FREE, packed: true });
    this.highWater = memory.word('seatsInUse');
    this.crowded = memory.word('crowded');
  }

  readonly inUse = (): number => this.highWater.load();

  claim(owner: number, queue: Queueing): SeatedClaim {
    let seat: number | undefined;
    return {
      seat: () => seat,
      attempt: () => {
        if (seat === undefined) {
          const taken = this.take(owner);
          if (typeof taken !== 'number') return taken;
          seat = taken;
          queue.join(seat);
        }
        return queue.attempt(seat);
      },
      withdraw: () => {
        if (seat === undefined) return true;
        queue.leave(seat);
        this.free(seat);
        return true;
      },
    };
  }

  free(seat: number): void {
    this.owners[seat].store(FREE);
    if (this.crowded.load() === 1) this.wakeCrowd();
  }

  /** Frees the seats of a thread that has ended, each after `leave` has taken it out of its queue. */
  clearAway(thread: number, leave: (seat: number) => void): void {
    for (const seat of this.ownedBy(...ownersOf(thread))) {
      leave(seat);
      this.free(seat);
    }
    this.wakeCrowd();
  }

  ownedBy(...owners: number[]): number[] {
    const seats: number[] = [];
    for (let seat = 0, count = this.inUse(); seat < count; seat++) {
      if (owners.includes(this.owners[seat].load())) seats.push(seat);
    }
    return seats;
  }

  /** Blocking behind oneself, or behind a task that needs this thread's event loop, would never end. */
  refuseToBlock(what: string): void {
    if (this.ownedBy(BLOCKING, AWAITING).length === 0) return;
    throw new OwnershipError(`this thread already holds or awaits ${what}, so it would block for ever`);
  }

  private wakeCrowd(): void {
    this.crowded.store(0);
    this.crowded.notify();
  }

  private take(owner: number): number | Obstacle {
    const seat = this.takeFree(owner);
    if (seat !== undefined) return seat;
    this.crowded.store(1);
    return this.takeFree(owner) ?? { word: this.crowded, value: 1 };
  }

  private takeFree(owner: number): number | undefined {
    for (let seat = 0; seat < SEATS; seat++) {
      // Counted before it is taken, so that recovery and the scans of the queue never miss a seat.
      if (this.inUse() === seat) this.highWater.compareExchange(seat, seat + 1);
      if (this.owners[seat].compareExchange(FREE, owner) === FREE) return seat;
    }
    return undefined;
  }
}
