// What instrumented code calls. The checker follows a thread with a `Continuation`, and a real thread has a `SpinWatcher`.
import { NoVerdictError } from '../../../shared/util/errors.ts';
import { formatPlace, type SourcePlace } from '../../memory/core/source.ts';
import { addConstants, type Captured, type HeapKnowledge, HeapSnapshot } from './heap-snapshot.ts';
import { type Getters, hooksName, type Site } from './sites.ts';

/** One call of a function, or a part of it that holds a value in no variable: a for…of loop or a finally block. */
export interface FrameHooks {
  /** A statement is about to run. */
  at(site: number, live: Getters): void;
  /** A round of a loop is about to begin. */
  again(site: number, live: Getters): void;
  leave<Result>(result: Result): Result;
  nested(site: number, live: Getters): FrameHooks;
  values(items: Iterable<unknown>): Iterable<unknown>;
  keys(object: object): Iterable<unknown>;
}

/** The names that each instance must give a value. */
export const hookGlobals = [hooksName, 'Math', 'console'];

const noArguments: readonly never[] = [];
const silentConsole = Object.freeze(Object.fromEntries(Object.keys(console).map((name) => [name, (): void => {}])));
addConstants(silentConsole);

export function* keysOf(object: object): Generator<string> {
  for (const key in object) yield key;
}

export abstract class ThreadHooks implements HeapKnowledge {
  /** The line that is running. */
  place: SourcePlace | undefined;
  /** Once this is set, every hook throws it, so that a catch block in the user's code cannot hide it. */
  stopped: unknown;
  /** How often the thread has used the shared memory. */
  accesses = 0;
  /** `outside[site]` is the global object, for a use of a global that is not pure. */
  readonly outside = new Proxy({}, { get: (_, site) => this.globalObjectAt(this.sites[Number(site)]) });
  protected abstract readonly closures: WeakMap<object, Captured>;
  private readonly handles: [name: string, handle: object][] = [];
  private readonly handleNames = new Map<unknown, string>();

  /** Only a real thread prints, as the checker runs the same code thousands of times. */
  constructor(
    readonly sites: readonly Site[],
    private readonly prints = false,
  ) {}

  abstract enter(freeSite: number, free: Getters, site: number, parameters: Getters): FrameHooks;

  /** Calls a method of the object that `create` gave. `next` is the method that the thread will call after it. */
  abstract invoke(instance: object, method: string, me: number | undefined, next?: string): unknown;

  /** Wraps the functions that one call of the memory will call back, such as the body of a monitor's procedure. */
  callbacks<Result>(functions: (() => Result)[]): (() => Result)[] {
    return functions;
  }

  /** The thread is between two calls, and `method` comes next. */
  rest(instance: object, method: string): void {
    this.place = this.placeOf(Reflect.get(instance, method));
  }

  /** The code has called the memory. The checker counts instructions instead. */
  noteAccess(): void {}

  globals(): Record<string, unknown> {
    const random = (): number => {
      this.usesOutside('Math.random');
      return Math.random();
    };
    const assert = (holds: unknown): void => {
      if (!holds) this.refuse('console.assert has failed, but it only prints. Use memory.assert to have a rule judged');
    };
    const math = Object.create(Math, { random: { value: random, enumerable: true } });
    const output = Object.create(this.prints ? console : silentConsole, {
      assert: { value: assert, enumerable: true },
    });
    return {
      [hooksName]: this,
      Math: this.handle('Math', math),
      console: this.handle('console', output),
    };
  }

  /** Marks an object and its functions as having no state that a snapshot must see. */
  handle<Handle extends object>(name: string, handle: Handle): Handle {
    this.handles.push([name, handle]);
    return Object.freeze(handle);
  }

  handleName(value: object): string | undefined {
    // Most instances never take a snapshot, so the names are indexed only when one does.
    for (let next = this.handles.pop(); next !== undefined; next = this.handles.pop()) {
      const name = JSON.stringify(next[0]);
      this.handleNames.set(next[1], name);
      for (const [key, member] of Object.entries(next[1])) this.handleNames.set(member, `${name}.${key}`);
    }
    return this.handleNames.get(value);
  }

  closureOf(value: object): Captured | undefined {
    return this.closures.get(value);
  }

  snapshot(): HeapSnapshot {
    return new HeapSnapshot(this);
  }

  placeOf(method: unknown): SourcePlace | undefined {
    return this.sites[this.siteOf(method)]?.place ?? this.closureOf(Object(method))?.site.place;
  }

  /** Ends the thread without a verdict. */
  refuse(problem: string, place = this.place): never {
    this.stopped ??= new NoVerdictError(place ? `${formatPlace(place)}: ${problem}` : problem);
    throw this.stopped;
  }

  call(site: number): readonly never[] {
    this.place = this.sites[site].place;
    return noArguments;
  }

  closure<Closure extends object>(closure: Closure, site: number, getters: Getters): Closure {
    this.closures.set(closure, { site: this.sites[site], getters });
    return closure;
  }

  methods<Owner extends object>(owner: Owner, site: number, getters: Getters): Owner {
    for (const key of Reflect.ownKeys(owner)) {
      const { value, get, set } = Object.getOwnPropertyDescriptor(owner, key) as PropertyDescriptor;
      for (const member of [value, get, set]) {
        if (typeof member === 'function' && !this.closures.has(member)) this.closure(member, site, getters);
      }
    }
    return owner;
  }

  class(made: { prototype: object }, site: number, getters: Getters): void {
    this.methods(made, site, getters);
    this.methods(made.prototype, site, getters);
  }

  /** Stands in for an object whose `bind` is about to be called, as a bound function hides what it was given. */
  bindable(target: unknown): unknown {
    if (typeof target !== 'function') return target;
    const bind = (self: unknown, ...given: unknown[]): unknown => {
      const bound = target.bind(self, ...given);
      const site = { place: this.place as SourcePlace, variables: [], what: 'a bound function' };
      this.closures.set(bound, { site, getters: () => [target, self, ...given].map((part) => () => part) });
      return bound;
    };
    return { bind };
  }

  /** It is told of an object whose `delete` or `clear` is about to be called. */
  shrinking(collection: unknown): unknown {
    return collection;
  }

  unsupported(site: number): boolean {
    const { place, what } = this.sites[site];
    this.stopped ??= new NoVerdictError(`${formatPlace(place)}: thread code cannot call ${what}. Use a plain function`);
    return true;
  }

  /** The site that a function passes to `enter`, or -1. */
  protected siteOf(method: unknown): number {
    const site = typeof method === 'function' ? /\.enter\((\d+)/.exec(Function.prototype.toString.call(method)) : null;
    return Number(site?.[1] ?? -1);
  }

  protected abstract usesOutside(what: string): void;

  private globalObjectAt({ place, what = '' }: Site): object {
    const [name] = what.split(/[.[?\s]/);
    this.place = place;
    if (!(name in globalThis)) this.refuse(`${name} is not defined`);
    this.usesOutside(what);
    return globalThis;
  }
}
