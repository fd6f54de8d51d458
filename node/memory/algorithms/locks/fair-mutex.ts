import type { LockDefinition, ThreadLock } from '../../core/lock.ts';
import { type Memory, sleepUntil, type WaitTarget, type Word } from '../../core/memory.ts';

// Each thread draws a ticket, shows it in a word of its own, and sleeps on the word of the thread just ahead.
// Nothing is handed over, so giving up, unlocking and being cleaned up after death are all one write.
//
//   IDLE               not in the queue
//   DRAWING            about to show a ticket, which may be earlier than anyone's
//   ticket | WAITING   in the queue
//   ticket | HOLDING   inside
//   … | SHARED         a reader, which other readers need not wait for
//   … | SLEEPERS       whoever replaces this value must wake all who sleep on it
//
// No wake-up is lost: a thread sleeps only on a value that has SLEEPERS set, and the step from WAITING to HOLDING,
// the only one that wakes nobody, keeps that flag.
const [IDLE, DRAWING, WAITING, HOLDING] = [0, 1, 2, 3];
const PHASE = 3;
const SLEEPERS = 4;
const SHARED = 8;
const TICKET_SHIFT = 4;

function show(place: number): string {
  const ticket = place >> TICKET_SHIFT;
  const phase = ['idle', 'drawing', `waiting#${ticket}`, `holding#${ticket}`][place & PHASE];
  return place & SLEEPERS ? `${phase}+sleepers` : phase;
}

function inTheWay(place: number, shared: boolean): boolean {
  return place !== IDLE && !(shared && place & SHARED);
}

export class FairLock implements ThreadLock {
  private readonly memory: Memory;
  private readonly next: Word;
  private readonly places: Word[];
  private readonly inUse: () => number;

  /** Only the first `inUse()` places are looked at; a thread must be counted there before it joins. */
  constructor(memory: Memory, prefix: string, threads: number, inUse = (): number => threads) {
    this.memory = memory;
    this.next = memory.word(`${prefix}next`, { counter: true });
    this.places = memory.words(`${prefix}place`, threads, { packed: true, show });
    this.inUse = inUse;
  }

  lock(me: number): void {
    this.join(me);
    sleepUntil(this.memory, () => this.attempt(me));
  }

  /** Fixes the thread's position in the queue. Another thread may do this for one that is asleep. */
  join(thread: number, shared = false): void {
    this.memory.call(() => {
      this.places[thread].store(DRAWING);
      this.replace(thread, (this.next.add(1) << TICKET_SHIFT) | WAITING | (shared ? SHARED : 0));
    });
  }

  attempt(me: number): boolean | WaitTarget {
    const { memory, places } = this;
    const mine = memory.withoutStep(() => places[me].load() & ~SLEEPERS);
    let nearest: WaitTarget | undefined;
    let nearestLead = Infinity;
    for (let other = 0, count = this.inUse(); other < count; other++) {
      if (other === me) continue;
      const value = memory.call(() => this.placeIfAhead(other, mine));
      if (value === IDLE) continue;
      const distance = (value & PHASE) === WAITING ? this.lead(mine, value) : Number.MAX_SAFE_INTEGER;
      if (distance < nearestLead) [nearest, nearestLead] = [{ word: places[other], value }, distance];
    }
    if (nearest === undefined) {
      places[me].add(HOLDING - WAITING);
      return true;
    }
    const { word, value } = nearest;
    if (!(value & SLEEPERS) && word.compareExchange(value, value | SLEEPERS) !== value) return false;
    return { word, value: value | SLEEPERS };
  }

  /** A waiter that gives up calls this too. */
  unlock(me: number): void {
    this.replace(me, IDLE);
  }

  ownerDied(thread: number): void {
    this.places[thread].store(IDLE);
    // It may have died between replacing its word and waking the sleepers.
    this.places[thread].notify();
  }

  /** How many threads a newcomer would find in its way. */
  length(shared = false): number {
    let length = 0;
    for (let other = 0, count = this.inUse(); other < count; other++) {
      if (inTheWay(this.places[other].load(), shared)) length++;
    }
    return length;
  }

  holds(thread: number): 'alone' | 'shared' | undefined {
    const place = this.places[thread].load();
    if ((place & PHASE) !== HOLDING) return undefined;
    return place & SHARED ? 'shared' : 'alone';
  }

  /** Whether the wait is for a thread that has yet to show its ticket, and so may turn out to be none. */
  isDrawing({ value }: WaitTarget): boolean {
    return (value & PHASE) === DRAWING;
  }

  private placeIfAhead(other: number, mine: number): number {
    const place = this.places[other].load();
    const behind = (place & PHASE) === WAITING && this.lead(mine, place) < 0;
    return behind || !inTheWay(place, (mine & SHARED) !== 0) ? IDLE : place;
  }

  private lead(place: number, other: number): number {
    return this.memory.serialDiff(place >> TICKET_SHIFT, other >> TICKET_SHIFT);
  }

  private replace(thread: number, value: number): void {
    if (this.places[thread].exchange(value) & SLEEPERS) this.places[thread].notify();
  }
}

export default {
  name: 'fair-mutex',
  summary: 'first come, first served by tickets; each waiter sleeps on the one ahead',
  survivesOwnerDeath: true,
  create: (memory, threads) => new FairLock(memory, '', threads),
} satisfies LockDefinition;
