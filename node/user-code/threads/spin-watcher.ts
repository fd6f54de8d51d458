// On a real thread, a plain loop must give its core away when it waits, and a run must tell a deadlock from slow work.
// So a loop that has gone round many times takes snapshots. If it comes back to an earlier one, it is only spinning.
import { formatCount } from '../../../shared/util/format.ts';
import type { Memory } from '../../memory/core/memory.ts';
import { UnreadableError } from '../core/snapshot.ts';
import type { Captured } from './heap-snapshot.ts';
import { type FrameHooks, keysOf, ThreadHooks } from './hooks.ts';
import type { Getters, Site } from './sites.ts';

const roundsBeforeSnapshots = 100;
/** A loop that shows this many different snapshots is doing work, and is left alone for a while. */
const maxSnapshots = 64;
const roundsPerYield = 1024;
const maxRoundsWithoutAccess = 100_000_000;

export class SpinWatcher extends ThreadHooks {
  /** A loop that reads the clock or a random number may end although its variables do not change. */
  outsideUses = 0;
  protected readonly closures = new WeakMap<object, Captured>();
  private roundsWithoutAccess = 0;
  private accessesAtLastRound = 0;

  constructor(
    sites: readonly Site[],
    readonly memory: Pick<Memory, 'spin' | 'yield'>,
    prints = false,
  ) {
    super(sites, prints);
  }

  enter(site: number, getters: Getters): FrameHooks {
    return new Frame(this, { site: this.sites[site], getters });
  }

  invoke(instance: object, method: string, me: number | undefined): unknown {
    return Reflect.get(instance, method).call(instance, me);
  }

  override noteAccess(): void {
    this.accesses++;
  }

  countRound({ place }: Site): void {
    if (this.stopped !== undefined) throw this.stopped;
    this.roundsWithoutAccess = this.accesses === this.accessesAtLastRound ? this.roundsWithoutAccess + 1 : 0;
    this.accessesAtLastRound = this.accesses;
    if (this.roundsWithoutAccess < maxRoundsWithoutAccess) return;
    const count = formatCount(maxRoundsWithoutAccess);
    this.refuse(`this loop seems endless: it has gone round ${count} times without using a word`, place);
  }

  protected usesOutside(): void {
    this.outsideUses++;
  }
}

class Frame implements FrameHooks {
  private rounds = 0;
  private spins = 0;
  private nextSnapshot = roundsBeforeSnapshots;
  private accessesAtLastRound = 0;
  /** The snapshots so far, each with the number of accesses at that time. */
  private seen: Map<string, number> | undefined;

  constructor(
    private readonly thread: SpinWatcher,
    private readonly free: Captured,
  ) {}

  at(): void {}

  again(index: number, getters: Getters): void {
    const { thread } = this;
    const site = thread.sites[index];
    thread.countRound(site);
    const hasAccessed = this.rounds++ > 0 && thread.accesses > this.accessesAtLastRound;
    this.accessesAtLastRound = thread.accesses;
    if (this.rounds >= this.nextSnapshot && this.hasBeenHere(index, { site, getters })) {
      thread.memory.spin(roundsBeforeSnapshots + this.spins++);
    } else if (hasAccessed && this.rounds % roundsPerYield === 0) thread.memory.yield();
    else if (hasAccessed && site.loop === 'waits') thread.memory.spin(0);
  }

  leave<Result>(result: Result): Result {
    return result;
  }

  nested(): FrameHooks {
    return new Frame(this.thread, this.free);
  }

  *values(items: Iterable<unknown>): Iterable<unknown> {
    for (const item of items) {
      // The position of the loop is in no snapshot.
      this.seen = undefined;
      yield item;
    }
  }

  keys(object: object): Iterable<unknown> {
    return this.values(keysOf(object));
  }

  private hasBeenHere(index: number, live: Captured): boolean {
    const { thread } = this;
    const key = this.describe(index, live);
    this.seen ??= new Map();
    if (key === undefined || this.seen.size === maxSnapshots) {
      [this.seen, this.nextSnapshot] = [undefined, 2 * this.rounds];
      return false;
    }
    const accesses = this.seen.get(key);
    if (accesses === thread.accesses) thread.refuse('this loop is endless, and uses no word', live.site.place);
    this.seen.set(key, thread.accesses);
    return accesses !== undefined;
  }

  private describe(index: number, live: Captured): string | undefined {
    try {
      const snapshot = this.thread.snapshot().add(index).add(this.thread.outsideUses);
      return snapshot.addVariables(this.free).addVariables(live).finish();
    } catch (error) {
      if (error instanceof UnreadableError) return undefined;
      throw error;
    }
  }
}
