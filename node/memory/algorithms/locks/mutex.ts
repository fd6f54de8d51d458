import type { LockDefinition, ThreadLock } from '../../core/lock.ts';
import { type Memory, sleepUntil, type WaitTarget, type Word } from '../../core/memory.ts';

// The whole lock is one word: the holder's number plus one, above three flags.
//
//   0                 free
//   DIED              free, and the last holder died
//   holder            held; nobody needs waking
//   holder | SLEEPERS held; unlocking must wake one sleeper
//   holder | WAKE_ALL held; a waiter may be slow to act on its wake-up, or gone, so unlocking must wake all
//   holder | DIED     held by the successor of one that died
//
// No wake-up is lost: a thread sleeps only on a value that has SLEEPERS set, and the one that is woken sets
// SLEEPERS again, whether it takes the lock or not, on behalf of those still asleep.
const SLEEPERS = 1;
const WAKE_ALL = 2;
const DIED = 4;
const HOLDER_SHIFT = 3;

const heldBy = (thread: number): number => (thread + 1) << HOLDER_SHIFT;

function holderOf(state: number): number {
  return (state >> HOLDER_SHIFT) - 1;
}

function show(state: number): string {
  const holder = holderOf(state) < 0 ? 'free' : `t${holderOf(state)}`;
  return `${holder}${state & SLEEPERS ? '+sleepers' : ''}${state & DIED ? '+died' : ''}`;
}

export class BargingLock implements ThreadLock {
  private readonly memory: Memory;
  declare private readonly state: Word;

  constructor(memory: Memory) {
    this.memory = memory;
    this.state = memory.word('state', { show });
  }

  lock(me: number): void {
    if (!this.lockIfFree(me)) this.lockSlowly(me);
  }

  lockIfFree(me: number): boolean {
    return this.state.compareExchange(0, heldBy(me)) === 0;
  }

  lockSlowly(me: number, timeoutMs = Infinity): boolean {
    return sleepUntil(this.memory, () => this.attempt(me, false), timeoutMs);
  }

  attempt(me: number, wakeAll: boolean): boolean | WaitTarget {
    const seen = this.state.load();
    if (holderOf(seen) < 0) return this.state.compareExchange(seen, seen | heldBy(me) | SLEEPERS) === seen;
    const marked = seen | SLEEPERS | (wakeAll ? WAKE_ALL : 0);
    if (marked !== seen && this.state.compareExchange(seen, marked) !== seen) return false;
    return { word: this.state, value: marked };
  }

  /** Returns false, and changes nothing, unless `me` holds the lock. */
  unlock(me: number): boolean {
    const seen = this.state.compareExchange(heldBy(me), 0);
    if (seen === heldBy(me)) return true;
    if (holderOf(seen) !== me) return false;
    this.state.notify(this.state.exchange(0) & WAKE_ALL ? Infinity : 1);
    return true;
  }

  ownerDied(thread: number): void {
    if (this.holder() === thread) this.state.store(DIED);
    // Even a thread that held nothing may have died owing a wake-up, or having just been given one.
    this.state.notify();
  }

  /** -1 when free. */
  holder(): number {
    return holderOf(this.state.load());
  }

  lastHolderDied(): boolean {
    return (this.state.load() & DIED) !== 0;
  }
}

export default {
  name: 'mutex',
  summary: 'one word that names its holder; waiters sleep, and a newcomer may barge',
  survivesOwnerDeath: true,
  create: (memory) => new BargingLock(memory),
} satisfies LockDefinition;
