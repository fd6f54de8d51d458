// Describes all that a thread's future depends on, so that the checker can tell when two runs have reached one point.
//
// The description is a trail: a snapshot of the variables, followed by everything that has come from outside since.
// A statement replaces its frame's part of the trail by a new snapshot, and so does a return. That is how a round of a
// spin loop is forgotten, while a round that has counted itself is not.
//
// A caller may hold values that are in no variable, such as half of a sum. They cannot change during the call, so the
// trail before the call stands for them. But the objects that they refer to can change. So each frame pins the objects
// that it could reach when it began, and has them in all its snapshots.
import { formatCount } from '../../../shared/util/format.ts';
import type { SourcePlace } from '../../memory/core/source.ts';
import { tagOf } from '../core/object-contents.ts';
import { UnreadableError } from '../core/snapshot.ts';
import { type Captured, type HeapSnapshot, readVariable } from './heap-snapshot.ts';
import { type FrameHooks, keysOf, ThreadHooks } from './hooks.ts';
import type { Getters, Site, SiteVariable } from './sites.ts';

/** An item of the trail that needs a snapshot. `event` numbers the calls of the hooks. */
interface Mark {
  event: number;
  text: string;
  endsCallback?: boolean;
}

export interface ContinuationOptions {
  /**
   * The events at which to take snapshots. Few marks stay in the trail, so a first run takes none, and tells a second
   * run which ones it needs.
   */
  wanted?: ReadonlySet<number>;
  /** It is told of each variable's value at each statement. */
  onVariable?(variable: SiteVariable, value: string): void;
}

const maxStatementsPerStep = 2_000_000;
/** A character of a snapshot takes about this much of the time of a statement. */
const workPerCharacter = 0.5;

export class Continuation extends ThreadHooks {
  trail: (number | string | Mark)[] = [];
  /** Whether a waiting loop has gone round again since the last instruction. */
  repeated = false;
  /** The loops that are running over a Set, a Map or one of their iterators. */
  loopsOverCollections = 0;
  /** An instance lives for only one short run, and a WeakMap would make the garbage collector much slower. */
  protected readonly closures = new Map<object, Captured>();
  private events = 0;
  private characters = 0;
  private eventsAtLastAccess = 0;
  private lastLoop: SourcePlace | undefined;
  private atRest: Mark = { event: -1, text: '' };
  private invoked: { instance: object; site: number } | undefined;
  private depth = 0;

  constructor(
    sites: readonly Site[],
    private readonly options: ContinuationOptions = {},
  ) {
    super(sites);
  }

  get key(): string {
    return this.trail.map((item) => (typeof item === 'object' ? item.text : item)).join('|');
  }

  get marks(): Set<number> {
    return new Set(this.trail.flatMap((item) => (typeof item === 'object' ? item.event : [])));
  }

  /** A measure of the time that this run has taken, which does not depend on the machine. */
  get work(): number {
    return this.events + this.accesses + workPerCharacter * this.characters;
  }

  recordOutcome(outcome: number): void {
    this.trail.push(outcome);
    this.accesses++;
    this.eventsAtLastAccess = this.events;
    this.repeated = false;
  }

  /** A round begins. All that the thread remembers is in the snapshot that was taken after its last call. */
  startRound(): void {
    this.trail = ['round', this.atRest];
  }

  /** Runs a subroutine of the checker's own code, and forgets all of it but the result and what its callbacks did. */
  subroutine<Result>(body: () => Result, isFinal: (result: Result) => boolean): Result {
    const { trail } = this;
    const start = trail.length;
    const depth = this.depth++;
    try {
      for (;;) {
        const result = body();
        const isDone = isFinal(result);
        const last = trail.slice(start).findLast((item) => typeof item === 'object' && item.endsCallback);
        // If the body has called a method of the user's, there is a new trail, and this changes only the old one.
        trail.length = start;
        if (last) trail.push(last);
        if (!isDone) continue;
        trail.push(`${depth}=${typeof result === 'number' || typeof result === 'boolean' ? result : ''}`);
        return result;
      }
    } finally {
      this.depth = depth;
    }
  }

  invoke(instance: object, method: string, me: number | undefined, next = method): unknown {
    const called = Reflect.get(instance, method);
    this.trail = [method, this.atRest];
    this.invoked = { instance, site: this.siteOf(called) };
    const result = called.call(instance, me);
    this.rest(instance, next);
    return result;
  }

  override rest(instance: object, method: string): void {
    super.rest(instance, method);
    this.invoked = undefined;
    this.trail = ['rest'];
    this.atRest = this.mark('', (snapshot) => snapshot.add(instance)).mark;
  }

  enter(freeSite: number, getters: Getters, site: number, parameters: Getters): FrameHooks {
    const free = { site: this.sites[freeSite], getters };
    if (this.invoked?.site !== freeSite) return this.open(free, [], site, parameters);
    // The caller of this method holds nothing but the instance, so the variables' old values need not be remembered.
    const frame = new Frame(this, free, 1, [this.invoked.instance]);
    this.invoked = undefined;
    frame.at(site, parameters);
    return frame;
  }

  override callbacks<Result>(functions: (() => Result)[]): (() => Result)[] {
    const addFunctions = (snapshot: HeapSnapshot): void => {
      for (const callback of functions) snapshot.add(callback);
    };
    const { pinned } = this.mark('(', addFunctions, false);
    return functions.map((callback) => () => {
      let result: Result | undefined;
      try {
        result = callback();
        return result;
      } finally {
        this.mark(')', (snapshot) => addAll(snapshot, [...pinned, result])).mark.endsCallback = true;
      }
    });
  }

  override shrinking(collection: unknown): unknown {
    if (this.loopsOverCollections > 0 && (collection instanceof Set || collection instanceof Map)) {
      this.refuse('the checker cannot follow a loop over a Set or a Map while items are removed. Loop over a copy');
    }
    return collection;
  }

  /** Begins a frame inside the present one. */
  open(free: Captured, outerPinned: readonly unknown[], site: number, live: Getters): Frame {
    const { pinned } = this.mark(
      `(${site}`,
      (snapshot) =>
        addAll(snapshot, outerPinned).addVariables(free).addVariables({ site: this.sites[site], getters: live }),
      false,
    );
    return new Frame(this, free, this.trail.length, pinned);
  }

  /** Adds a mark to the trail. `pinned` has the objects that its snapshot has reached, if it took one. */
  mark(label: string, fill: (snapshot: HeapSnapshot) => void, keepsText = true): { mark: Mark; pinned: unknown[] } {
    if (this.stopped !== undefined) throw this.stopped;
    const mark = { event: this.events++, text: label };
    if (this.events - this.eventsAtLastAccess > maxStatementsPerStep) {
      const count = formatCount(maxStatementsPerStep);
      this.refuse(`this loop seems endless: it has run ${count} statements without using a word`, this.lastLoop);
    }
    this.trail.push(mark);
    if (!this.options.wanted?.has(mark.event)) return { mark, pinned: [] };
    const snapshot = this.snapshot();
    fill(snapshot);
    const text = this.textOf(snapshot);
    if (keepsText) mark.text = `${label} ${text}`;
    return { mark, pinned: [...snapshot.reached.keys()] };
  }

  /** The objects that can be reached from an item of a loop. */
  reachedFrom(item: unknown): unknown[] {
    const snapshot = this.snapshot().add(item);
    if (this.options.wanted) this.textOf(snapshot);
    return [...snapshot.reached.keys()];
  }

  reach(site: Site, variables: Captured[]): void {
    this.place = site.place;
    if (site.loop) this.lastLoop = site.place;
    if (site.what) this.refuse(`the checker cannot follow ${site.what}`);
    const { onVariable } = this.options;
    if (onVariable === undefined) return;
    for (const captured of variables) {
      for (const [index, value] of captured.getters().map(readVariable).entries()) {
        if (typeof value === 'function') continue;
        onVariable(captured.site.variables[index], this.textOf(this.snapshot().add(value)));
      }
    }
  }

  protected usesOutside(what: string): void {
    this.refuse(`the checker cannot follow ${what}, because it lies outside the threads and their words`);
  }

  private textOf(snapshot: HeapSnapshot): string {
    try {
      const text = snapshot.finish();
      this.characters += text.length;
      return text;
    } catch (error) {
      if (!(error instanceof UnreadableError)) throw error;
      return this.refuse(`${error.message}, and the checker cannot see inside that`);
    }
  }
}

function addAll(snapshot: HeapSnapshot, values: readonly unknown[]): HeapSnapshot {
  for (const value of values) snapshot.add(value);
  return snapshot;
}

class Frame implements FrameHooks {
  private readonly callerPlace: SourcePlace | undefined;
  /** For each loop that is running, the number of accesses when its round began. */
  private rounds: Map<number, number> | undefined;
  /** How far a for…of loop has come. */
  private position = '';

  /** `depth` is where the frame's own part of the trail begins. */
  constructor(
    private readonly thread: Continuation,
    private readonly free: Captured,
    private readonly depth: number,
    private readonly pinned: unknown[],
  ) {
    this.callerPlace = thread.place;
  }

  at(index: number, getters: Getters): void {
    const site = this.thread.sites[index];
    const live = { site, getters };
    if (site.head !== undefined) this.rounds?.delete(site.head);
    this.replaceTrail(`${index}${this.position}`, (snapshot) => snapshot.addVariables(live));
    this.thread.reach(site, [this.free, live]);
  }

  again(site: number, live: Getters): void {
    const { thread } = this;
    this.at(site, live);
    if (thread.sites[site].loop !== 'waits') return;
    this.rounds ??= new Map();
    if ((this.rounds.get(site) ?? thread.accesses) < thread.accesses) thread.repeated = true;
    this.rounds.set(site, thread.accesses);
  }

  leave<Result>(result: Result): Result {
    this.replaceTrail(')', (snapshot) => snapshot.add(result));
    this.thread.place = this.callerPlace;
    return result;
  }

  nested(site: number, live: Getters): FrameHooks {
    return this.thread.open(this.free, this.pinned, site, live);
  }

  values(items: Iterable<unknown>): Iterable<unknown> {
    if (typeof items?.[Symbol.iterator] !== 'function') throw new TypeError(`for…of cannot loop over ${typeof items}`);
    const iterator = items[Symbol.iterator]() as IterableIterator<unknown>;
    const kind = /^(Array|String|Set|Map) Iterator$/.exec(tagOf(iterator))?.[1];
    if (kind === undefined)
      this.thread.refuse('the checker can follow for…of only over arrays, strings, Sets and Maps');
    if (iterator !== items) this.pinned.push(...this.thread.reachedFrom(items));
    return this.count(iterator, kind === 'Set' || kind === 'Map' ? 1 : 0);
  }

  keys(object: object): Iterable<unknown> {
    this.pinned.push(...this.thread.reachedFrom(object));
    return this.count(keysOf(object), 0);
  }

  private *count(items: Iterable<unknown>, collections: number): Generator<unknown> {
    this.thread.loopsOverCollections += collections;
    try {
      let count = 0;
      for (const item of items) {
        // A for…in loop skips a key that was deleted, so there the key tells the position and the count does not.
        this.position = `#${count++}${typeof item === 'string' ? JSON.stringify(item) : ''}`;
        this.pinned.push(...this.thread.reachedFrom(item));
        yield item;
      }
    } finally {
      this.thread.loopsOverCollections -= collections;
    }
  }

  private replaceTrail(label: string, addOwn: (snapshot: HeapSnapshot) => void): void {
    const { thread } = this;
    if (thread.stopped !== undefined) throw thread.stopped;
    thread.trail.length = this.depth;
    thread.mark(label, (snapshot) => addOwn(addAll(snapshot, this.pinned).addVariables(this.free)));
  }
}
