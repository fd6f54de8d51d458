// What a user's code sees in place of the machine, in the simulator and the checker. Clocks and random numbers are
// those of its node, and what would run later on the real event loop is refused. This keeps verdicts true. It does not
// protect against hostile code.
import type { InstanceSetup, NodeSources } from '../../../shared/protocols/loaded-protocol.ts';
import type { InstanceOptions } from './instance.ts';
import { guardModule } from './node-modules.ts';
import { cryptoOn, dateOn, mathOn, overridesOf, overriding, performanceOn, processClocksOn } from './stand-ins.ts';
import { isInPackage, type UserCode } from './user-code.ts';

export interface SandboxOptions extends InstanceSetup {
  /** Whether the code has top-level await, and so may wait while it loads. */
  loadsAsync: boolean;
}

const timerNames = ['setTimeout', 'setInterval', 'setImmediate'] as const;
const otherAsyncNames = ['queueMicrotask', 'fetch', 'MessageChannel', 'BroadcastChannel', 'WebSocket'] as const;

/** The names to compile with. Instrumented code knows its sandbox as `__sandbox`. */
export const sandboxGlobals = [
  ...['__sandbox', 'globalThis', 'global', 'Date', 'Math', 'performance', 'crypto', 'process', 'WeakMap', 'WeakSet'],
  ...['clearTimeout', 'clearInterval', 'clearImmediate', 'AbortSignal', ...timerNames, ...otherAsyncNames],
];

/** No pass sees code that is made from a string, so such code may have none of these words. */
const needsSandbox = new RegExp(
  `\\b(${sandboxGlobals.filter((name) => name !== 'Math').join('|')}|random|await|then|Promise|import|require|eval|Function)\\b`,
);

const maxReadsPerCall = 1_000_000;
const useTimer = 'use node.setTimer(name, ms) and a timer handler';

const real = globalThis as unknown as Record<string | symbol, never>;
/** The globals that users' files have made in this process. A node's own process would not have them. */
const leakedGlobals = new Set<string | symbol>();

/** Evaluates code outside a sandbox, and keeps the globals that it makes from all sandboxes. */
export async function hidingNewGlobals<Value>(evaluate: () => Promise<Value>): Promise<Value> {
  const before = new Set(Reflect.ownKeys(globalThis));
  try {
    return await evaluate();
  } finally {
    for (const name of Reflect.ownKeys(globalThis)) if (!before.has(name)) leakedGlobals.add(name);
  }
}

export function isBuiltInGlobal(name: string | symbol): boolean {
  return name in globalThis && !leakedGlobals.has(name) && name !== Symbol.toStringTag;
}

/** A snapshot can read these. They differ from the weak kinds only in the memory that they use. */
const readableCollections = { WeakMap: class extends Map {}, WeakSet: class extends Set {} };

export class Sandbox {
  phase: 'loading' | 'idle' | 'running' = 'loading';
  sources: NodeSources;
  /** The values of `sandboxGlobals`, and of the real globals. A hunt makes thousands of sandboxes, so each is made on use. */
  readonly globals: Record<string, unknown>;
  /** This instance's `globalThis`. Its own properties are those that the user's code has set. */
  readonly global: Record<string, unknown>;
  /** The same, but reading a missing name throws, as it does for a variable. */
  readonly variables: Record<string, unknown>;
  /** Stand-ins and external modules. They hold no state of the user's. */
  readonly externals = new WeakSet<object>();
  readonly evaluating: string[] = [];
  /** Kept, so that the code cannot hide it by catching it. */
  private refusal: unknown;
  private reads = 0;
  private readonly pendingTimers = new Map<unknown, Error>();
  private readonly standIns = new Map<string | symbol, unknown>();

  constructor(private readonly options: SandboxOptions) {
    this.sources = options.sources;
    const has = (_: object, name: string): boolean => sandboxGlobals.includes(name) || isBuiltInGlobal(name);
    this.globals = new Proxy({}, { has, get: (_, name) => this.globalNamed(name) });
    this.externals.add(this.globals);
    this.global = Object.create(this.globals);
    this.variables = new Proxy(this.global, {
      get(global, name: string) {
        if (name in global) return global[name];
        throw new ReferenceError(`${name} is not defined`);
      },
    });
  }

  /** Adds a name for instrumented code. */
  provide(name: string, value: unknown): void {
    this.standIns.set(name, value);
  }

  readonly replaceExternal: NonNullable<InstanceOptions['replaceExternal']> = (id, module, createRequire) => {
    if (id === 'node:process') return this.globals.process;
    const members = id === 'node:module' ? { createRequire } : this.membersOf(id);
    const standIn = guardModule(id, module, members ? overriding(module, members) : module, {
      isLoading: () => this.phase === 'loading',
      exhaustive: this.options.exhaustive,
      refuse: (reason) => this.refuse(reason),
      deferring: (name, original) => this.deferring(name, original) as typeof original,
      generating: (name, original) => this.generating(name, original),
    });
    this.externals.add(Object(standIn));
    return standIn;
  };

  finishLoading(): void {
    this.phase = 'idle';
    for (const [timer, refusal] of this.pendingTimers) {
      clearTimeout(timer as number);
      this.refusal ??= refusal;
    }
    this.throwRefusal();
  }

  begin(): void {
    this.phase = 'running';
    this.reads = 0;
  }

  takeRefusal(): unknown {
    const { refusal } = this;
    this.refusal = undefined;
    return refusal;
  }

  throwRefusal(): void {
    if (this.refusal !== undefined) throw this.takeRefusal();
  }

  /** The objects of this sandbox in which the code could keep something. Watching one costs time, so few are given. */
  rootsIn(code: UserCode): Record<string, object> {
    const mentions = (word: string): boolean => [...code.modules.values()].some(({ body }) => body.includes(word));
    const process = mentions('process') && Object(this.globals.process);
    return {
      globalThis: this.global,
      ...(process?.env && { 'process.env': process.env, process: overridesOf(process) }),
      ...(mentions('Math') && { Math: this.globals.Math as object }),
    };
  }

  /** The error is thrown when the handler returns. Thrown at once, it might only reject a promise that nobody awaits. */
  refuse(reason: string): unknown {
    this.refusal ??= new Error(reason);
    return this.refusal;
  }

  /** Instrumented code passes what it awaits through this. */
  awaited(value: unknown): unknown {
    return this.mayDefer('await') ? value : neverSettled(value);
  }

  /** Instrumented code passes the receiver of `then`, `catch` and `finally` through this. */
  chained(value: unknown): unknown {
    return !(value instanceof Promise) || this.mayDefer('a promise') ? value : neverSettled(value);
  }

  /** Instrumented code uses these in place of the globals. */
  get generators(): Record<string, unknown> {
    return { eval: this.generating('eval', real.eval), Function: this.generating('new Function', real.Function) };
  }

  /** Instrumented code passes the text for a direct `eval` through this. */
  generated(text: unknown, name = 'eval'): unknown {
    const word = typeof text === 'string' ? needsSandbox.exec(text)?.[0] : undefined;
    if (word === undefined) return text;
    throw this.refuse(
      `it used ${name}, but sim, check and hunt cannot follow ${word} in code that is made from a string`,
    );
  }

  private generating<Maker extends (...args: never[]) => unknown>(name: string, original: Maker): Maker {
    const checked = (args: unknown[]): unknown[] => args.map((text) => this.generated(text, name));
    return new Proxy(original, {
      apply: (target, self, args) => Reflect.apply(target, self, checked(args)),
      construct: (target, args) => Reflect.construct(target, checked(args)),
    });
  }

  private globalNamed(name: string | symbol): unknown {
    if (this.standIns.has(name)) return this.standIns.get(name);
    if (!sandboxGlobals.includes(name as string)) return isBuiltInGlobal(name) ? real[name] : undefined;
    const standIn = this.createStandIn(name as string);
    this.standIns.set(name, standIn);
    this.externals.add(Object(standIn));
    return standIn;
  }

  private createStandIn(name: string): unknown {
    switch (name) {
      case '__sandbox':
        return this;
      case 'globalThis':
      case 'global':
        return this.global;
      case 'Date':
        return dateOn(this.now);
      case 'performance':
        return performanceOn(this.now);
      case 'Math':
        return mathOn(this.random);
      case 'crypto':
        return cryptoOn(this.random).webcrypto;
      case 'WeakMap':
      case 'WeakSet':
        return this.options.exhaustive ? readableCollections[name] : real[name];
      case 'AbortSignal':
        return overriding(AbortSignal, { timeout: this.deferring('AbortSignal.timeout', AbortSignal.timeout) });
      case 'process':
        return overriding(real.process, {
          ...processClocksOn(this.now),
          pid: this.options.pid,
          env: { ...Object(real.process).env },
          nextTick: this.deferring('process.nextTick', Object(real.process).nextTick),
          getBuiltinModule: (id: string) => {
            const module = Object(real.process).getBuiltinModule?.(id);
            return module && this.replaceExternal(id.replace(/^(node:)?/, 'node:'), module, module.createRequire);
          },
          exit: () => {
            throw this.refuse('it called process.exit(), which would end every simulated node');
          },
        });
      default:
        return this.timerStandIns()[name] ?? this.deferring(name, real[name]);
    }
  }

  /** The members of one of Node's modules that are replaced. */
  private membersOf(id: string): object | undefined {
    if (id === 'node:timers') return this.timerStandIns();
    if (id === 'node:perf_hooks') return { performance: this.globals.performance };
    if (id === 'node:os') return { uptime: processClocksOn(this.now).uptime };
    return id === 'node:crypto' ? cryptoOn(this.random) : undefined;
  }

  private readonly now = (name: string): number => this.read('now', name);
  private readonly random = (name: string): number => this.read('random', name);

  private read(source: keyof NodeSources, name: string): number {
    if (source === 'now' && ++this.reads > maxReadsPerCall) {
      throw this.refuse(`it waits for ${name} to change, but simulated time stands still in a handler; ${useTimer}`);
    }
    // Packages such as lodash note the time while they load. That must not make a search without time refuse them.
    if (source === 'now' && this.options.exhaustive && isInPackage(this.evaluating.at(-1) ?? '')) return 0;
    try {
      return this.sources[source](name);
    } catch (error) {
      this.refusal ??= error;
      throw error;
    }
  }

  private mayDefer(what: string): boolean {
    if (this.phase === 'loading' && this.options.loadsAsync) return true;
    this.refuse(cannotDefer(what));
    return false;
  }

  private deferring(name: string, original: (...args: never[]) => unknown): unknown {
    if (original === undefined) return undefined;
    const inert = (): object => Object.assign(new Promise(() => {}), { ref() {}, unref() {} });
    return new Proxy(original, {
      apply: (target, self, args) => (this.mayDefer(name) ? Reflect.apply(target, self, args) : inert()),
      construct: (target, args, made) => (this.mayDefer(name) ? Reflect.construct(target, args, made) : inert()),
    });
  }

  /** While a file with top-level await loads, real timers run. One that outlasts the loading is refused. */
  private timerStandIns(): Record<string, unknown> {
    const start =
      (name: string) =>
      (callback: (...args: unknown[]) => void, ...rest: unknown[]): unknown => {
        const timer: unknown = Reflect.apply(real[name], undefined, [
          (...args: unknown[]) => {
            if (name !== 'setInterval') this.pendingTimers.delete(timer);
            callback(...args);
          },
          ...rest,
        ]);
        this.pendingTimers.set(timer, new Error(cannotDefer(name)));
        return timer;
      };
    const clear = (name: string) => (timer: unknown) => {
      if (this.pendingTimers.delete(timer)) Reflect.apply(real[name], undefined, [timer]);
    };
    return Object.fromEntries(
      timerNames.flatMap((name) => [
        [name, this.deferring(name, start(name))],
        [name.replace('set', 'clear'), clear(name.replace('set', 'clear'))],
      ]),
    );
  }
}

/** The code's own handler of a rejection will now never be attached, and an unhandled one would end this process. */
function neverSettled(replaced: unknown): Promise<never> {
  if (replaced instanceof Promise) replaced.catch(() => {});
  return new Promise(() => {});
}

function cannotDefer(what: string): string {
  return `it used ${what}, which runs code later, on real processes only; in sim, check and hunt, ${useTimer}`;
}
