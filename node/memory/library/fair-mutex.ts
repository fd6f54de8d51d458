import { OwnershipError } from '../errors.ts';
import { FairLock } from '../locks/fair-mutex.ts';
import { sleepUntil, type Word } from '../memory.ts';
import type { Region } from '../region.ts';
import { SharedMemory } from '../shared-memory.ts';
import { AWAITING, BLOCKING, prefixOf } from './identity.ts';
import { type Grant, grantOf, handleOf, Lock, type LockHandle } from './lock.ts';
import { type AsyncWaitOptions, Patience, timeoutOf, type WaitOptions } from './patience.ts';
import { SEATS, type SeatedClaim, Seats } from './seats.ts';
import { block, LocalLine } from './waiting.ts';

/** Drawing a ticket takes three instructions. A thread that needs longer has been stopped, or is dead. */
const DRAWING_MS = 50;

/** The shared words of one first come, first served lock. */
class Line {
  readonly memory: SharedMemory;
  readonly seats: Seats;
  readonly core: FairLock;
  /** 1 from an exclusive holder's death until the next one has been told. */
  readonly died: Word;
  readonly local = new LocalLine();

  constructor(region: Region, prefix: string) {
    this.memory = new SharedMemory(region, prefix);
    this.seats = new Seats(this.memory);
    this.core = new FairLock(this.memory, '', SEATS, this.seats.inUse);
    this.died = this.memory.word('died');
  }
}

/** The readers' or the writers' way into a line. */
class Side extends Lock {
  readonly #line: Line;
  readonly #what: string;
  readonly #shared: boolean;

  constructor(line: Line, what: string, shared: boolean) {
    super();
    this.#line = line;
    this.#what = what;
    this.#shared = shared;
  }

  lock(options?: WaitOptions): Grant {
    const timeoutMs = timeoutOf(options);
    this.#line.seats.refuseToBlock(this.#what);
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
      return typeof outcome === 'boolean' || (claim.seat() !== undefined && core.isDrawing(outcome)) ? outcome : true;
    };
    sleepUntil(memory, attempt, DRAWING_MS);
    if (granted) return grantOf(this.#ownerDied());
    claim.withdraw();
    return undefined;
  }

  unlock(): void {
    const { seats, core } = this.#line;
    const seat = seats.ownedBy(BLOCKING).find((mine) => core.holds(mine) === (this.#shared ? 'shared' : 'alone'));
    if (seat === undefined) throw new OwnershipError(`this thread has not locked ${this.#what}`);
    core.unlock(seat);
    seats.free(seat);
  }

  async lockAsync(options?: AsyncWaitOptions): Promise<LockHandle> {
    const claim = this.#claim(AWAITING);
    await this.#line.local.pursue(claim, new Patience(this.#what, options));
    return handleOf(this.#what, this.#ownerDied(), claim.withdraw);
  }

  #claim(owner: number): SeatedClaim {
    const { core, seats } = this.#line;
    return seats.claim(owner, {
      join: (seat) => core.join(seat, this.#shared),
      attempt: (seat) => core.attempt(seat),
      leave: (seat) => core.unlock(seat),
    });
  }

  /** A reader cannot mend anything, so the news stays for the next writer. */
  #ownerDied(): boolean {
    const { died } = this.#line;
    return died.load() === 1 && (this.#shared || died.exchange(0) === 1);
  }
}

/** First come, first served. */
export class FairMutex extends Side {
  constructor(region: Region, name: string) {
    super(new Line(region, prefixOf(region, 'FairMutex', name)), `the mutex "${name}"`, false);
  }
}

/** Many readers or one writer, in order of arrival, so that neither starves. */
export class ReadWriteLock {
  readonly read: Lock;
  readonly write: Lock;

  constructor(region: Region, name: string) {
    const line = new Line(region, prefixOf(region, 'ReadWriteLock', name));
    this.read = new Side(line, `the lock "${name}" for reading`, true);
    this.write = new Side(line, `the lock "${name}" for writing`, false);
  }
}

export function recoverLine(region: Region, prefix: string, thread: number): void {
  const { seats, core, died } = new Line(region, prefix);
  seats.clearAway(thread, (seat) => {
    if (core.holds(seat) === 'alone') died.store(1);
    core.ownerDied(seat);
  });
}
