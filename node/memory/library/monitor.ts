import { type ConditionQueue, SemaphoreMonitor } from '../algorithms/monitors/monitor.ts';
import { FifoSemaphore } from '../algorithms/semaphores/semaphore.ts';
import { AtomicsMachine } from '../atomics/atomics-machine.ts';
import { AtomicsMemory } from '../atomics/atomics-memory.ts';
import type { Region } from '../atomics/region.ts';
import { type Discipline, disciplines } from '../core/discipline.ts';
import { AsyncWaitQueue, block } from './acquisition.ts';
import { type AsyncWaitOptions, Deadline, timeoutOf, type WaitOptions } from './deadline.ts';
import { AWAITING, assertSameOption, BLOCKING, INT32_MAX, prefixOf, wholeNumber } from './identity.ts';
import { type NotAsync, refuseAsync, refusePromise } from './sections.ts';
import { queueingAt } from './semaphore.ts';
import { type Queueing, SLOTS, ThreadSlots } from './thread-slots.ts';

export interface ConditionWaitOptions {
  /** Lower is woken first; equals in order of arrival. The default is 0. */
  priority?: number;
  /** After this long the wait returns false. The thread has the monitor again in either case. */
  timeoutMs?: number;
}

export interface Condition {
  /** Releases the monitor until the condition is signalled. */
  wait(options?: ConditionWaitOptions): boolean;
  /** Returns with `predicate` true, under any discipline. */
  waitUntil(predicate: () => boolean, options?: ConditionWaitOptions): boolean;
  signal(): void;
  signalAll(): void;
  empty(): boolean;
}

export interface MonitorOptions<Variable extends string, Name extends string> {
  /** 32-bit integers, with their first values. */
  variables?: Record<Variable, number>;
  conditions?: readonly Name[];
  /** The default is `continue`. */
  discipline?: Discipline;
  /** Checked whenever the monitor changes hands. The thread that has broken it gets an error. */
  invariant?: (variables: Readonly<Record<Variable, number>>) => boolean;
}

type Procedure<Variable extends string, Name extends string, Result> = NotAsync<
  [variables: Record<Variable, number>, conditions: Readonly<Record<Name, Condition>>],
  Result
>;

function int32(what: string, value: number): number {
  return wholeNumber(what, value, -INT32_MAX, INT32_MAX);
}

function conditionOf(queue: ConditionQueue): Condition {
  const read = (options?: ConditionWaitOptions): [number, number] => [
    int32('priority', options?.priority ?? 0),
    timeoutOf(options),
  ];
  return {
    wait: (options) => queue.wait(...read(options)),
    waitUntil: (predicate, options) => queue.waitUntil(predicate, ...read(options)),
    signal: queue.signal,
    signalAll: queue.signalAll,
    empty: queue.empty,
  };
}

/** Variables that only one procedure at a time can reach, with conditions to wait on. Entry is in order of arrival. */
export class Monitor<Variable extends string = never, Name extends string = never> {
  readonly #what: string;
  readonly #memory: AtomicsMemory;
  readonly #slots: ThreadSlots;
  readonly #entry: Queueing;
  readonly #core: SemaphoreMonitor;
  readonly #asyncQueue = new AsyncWaitQueue();
  readonly #variables = {} as Record<Variable, number>;
  readonly #conditions: Record<Name, Condition>;

  constructor(region: Region, name: string, options: MonitorOptions<Variable, Name> = {}) {
    const { variables = {}, conditions = [], discipline = 'continue', invariant } = options;
    if (!disciplines.includes(discipline))
      throw new RangeError(`the discipline must be one of ${disciplines.join(', ')}, not ${discipline}`);
    const prefix = prefixOf(region, 'Monitor', name);
    this.#what = `the monitor "${name}"`;
    this.#memory = new AtomicsMemory(region, prefix);
    assertSameOption(
      this.#memory,
      this.#what,
      'discipline',
      disciplines.indexOf(discipline),
      (index) => disciplines[index],
    );
    this.#slots = new ThreadSlots(this.#memory);
    const machine = new AtomicsMachine(region, prefix, SLOTS);
    const entry = new FifoSemaphore(machine, 'entry.', { threads: SLOTS, permits: 1, inUse: this.#slots.inUse });
    this.#entry = queueingAt(entry);
    this.#core = new SemaphoreMonitor(machine, discipline, { entry });

    for (const [key, initial] of Object.entries<number>(variables)) {
      assertSameOption(this.#memory, this.#what, `${key} starting at`, int32(key, initial));
      const variable = this.#core.variable(`variable ${key}`, initial);
      Object.defineProperty(this.#variables, key, {
        enumerable: true,
        get: () => variable.value,
        set: (value: number) => {
          variable.value = int32(key, value);
        },
      });
    }
    Object.preventExtensions(this.#variables);
    const named = conditions.map((key) => [key, conditionOf(this.#core.condition(`condition ${key}`))]);
    this.#conditions = Object.freeze(Object.fromEntries(named));
    if (invariant)
      this.#core.invariant = { rule: `the invariant of ${this.#what}`, holds: () => invariant(this.#variables) };
  }

  /** Blocks until the monitor is free. Under `exit`, a procedure that signals gives undefined. */
  run<Result>(procedure: Procedure<Variable, Name, Result>, options?: WaitOptions): Result {
    refuseAsync(procedure, 'a monitor');
    const timeoutMs = timeoutOf(options);
    this.#slots.refuseToBlock(this.#what);
    const acquisition = this.#slots.acquisition(BLOCKING, this.#entry);
    block(this.#memory, acquisition, this.#what, timeoutMs);
    return this.#runAdmitted(acquisition.slot() as number, procedure, true);
  }

  /** Enters without blocking the event loop. The procedure is synchronous, and throws where it would have to wait. */
  async runAsync<Result>(procedure: Procedure<Variable, Name, Result>, options?: AsyncWaitOptions): Promise<Result> {
    refuseAsync(procedure, 'a monitor');
    const acquisition = this.#slots.acquisition(AWAITING, this.#entry);
    await this.#asyncQueue.acquireAsync(acquisition, new Deadline(this.#what, options));
    return this.#runAdmitted(acquisition.slot() as number, procedure, false);
  }

  #runAdmitted<Result>(slot: number, procedure: Procedure<Variable, Name, Result>, mayBlock: boolean): Result {
    try {
      const result = this.#core.runAdmitted(slot, () => procedure(this.#variables, this.#conditions), mayBlock);
      return refusePromise(result as Result, 'a monitor');
    } finally {
      this.#slots.free(slot);
    }
  }
}
