// The `memory` that a user's `create` is given. It checks each call, so that a mistake is reported at its line, and is
// never treated one way by the checker and another way by real threads.
import { quote } from '../../../shared/util/name-matching.ts';
import { SemaphoreMonitor } from '../../memory/algorithms/monitors/monitor.ts';
import type { Discipline } from '../../memory/core/discipline.ts';
import type { Machine } from '../../memory/core/machine.ts';
import type { Memory, Word, WordOptions } from '../../memory/core/memory.ts';
import type { UserCondition, UserMemory, UserWord } from '../../memory/core/user-api.ts';
import type { ThreadHooks } from './hooks.ts';

const uses = ['read', 'write', 'synchronise'] as const;
type Use = (typeof uses)[number];

/** The parts of a user's code, each with the uses of memory that it may make, and what to say about the others. */
const parts = {
  create: [0, 'create runs once in each thread, so it can only declare words. Give a first value as { initial: 1 }'],
  judge: [1, 'invariant and finish can only read words'],
  guard: [1, 'the guard of an await can only read words'],
  action: [2, 'the action of an await can only read and write words'],
  thread: [3, ''],
} as const;

export interface UserMemoryOptions {
  discipline: Discipline;
  /**
   * Set on real threads if each use of a word must take turns with the awaits, or with the invariant. It is called
   * after each change, before any other thread can use a word.
   */
  afterChange?(): void;
}

const maxWords = 4096;

/** On real threads a word is found by its name. So the names of the words inside these things must stay free. */
const innerNames = {
  semaphore: ['next', 'place', 'permits'],
  monitor: [
    'occupied',
    'gate',
    'parked',
    'entry.next',
    'entry.place',
    'entry.permits',
    'queues.next',
    'queues.priority',
  ],
};

export class GuardedMemory {
  part: keyof typeof parts = 'create';
  me = 0;
  hasMonitor = false;
  /** How often `assert` has been called. */
  assertions = 0;
  readonly api: UserMemory;
  private readonly names = new Set<string>();
  private readonly wordNames = new Set<string>();

  constructor(
    private readonly machine: Machine,
    private readonly hooks: ThreadHooks,
    private readonly options: UserMemoryOptions,
  ) {
    // These let a copy of a built-in algorithm run unchanged. A user's code never needs them.
    const builtInMarks: Partial<Memory> = {
      until: (condition) => machine.until(this.callbacks('until', [condition])[0]),
      retry: (round) => machine.retry(this.callbacks('retry', [round])[0]),
      call: <Result>(body: () => Result) => body(),
      withoutStep: <Result>(body: () => Result) => body(),
      pause: (spins) => machine.pause(spins),
      serialDiff: (value, other) => machine.serialDiff(value, other),
    };
    this.api = hooks.handle<UserMemory>('', {
      ...builtInMarks,
      word: (name, settings) => this.word(name, machine.word(this.declareWords(name), this.wordOptions(settings))),
      words: (name, length, settings) => {
        const words = machine.words(this.declareWords(name), this.count(length, maxWords), this.wordOptions(settings));
        return words.map((word, index) => this.word(this.declare(`${name}[${index}]`), word));
      },
      fence: () => void (this.part === 'thread' && machine.fence()),
      await: (guard, action) => this.await(guard, action),
      semaphore: (name, permits) => {
        const semaphore = machine.semaphore(
          this.declareWords(name, innerNames.semaphore),
          this.count(permits, 2 ** 30),
        );
        return hooks.handle(name, {
          acquire: () => this.use('synchronise', () => semaphore.acquire(this.me)),
          release: () => this.use('synchronise', () => semaphore.release()),
        });
      },
      monitor: (name) => this.monitor(this.declareWords(name, innerNames.monitor)),
      assert: (holds, rule) => {
        this.assertions++;
        // Each of these is always true, so the rule would seem to hold.
        if (typeof holds === 'function' || (typeof holds === 'string' && typeof rule === 'boolean')) {
          hooks.refuse("assert takes a condition and then a text, as in assert(count.load() < 2, 'one is inside')");
        }
        if (this.part !== 'create') machine.assert(Boolean(holds), String(rule ?? 'the assertion holds'));
        else if (!holds) hooks.refuse(`an assertion fails in create: ${rule}`);
      },
    });
  }

  private word(name: string, word: Word): UserWord {
    const integer = (value: unknown): number => this.integer(value);
    return this.hooks.handle<UserWord & { valueOf(): never }>(name, {
      valueOf: () => this.hooks.refuse(`${name} is a word, not a number. Read it with load()`),
      load: () => this.use('read', () => word.load()),
      store: (value) => this.use('write', () => word.store(integer(value))),
      exchange: (value) => this.use('write', () => word.exchange(integer(value))),
      add: (amount) => this.use('write', () => word.add(integer(amount))),
      compareExchange: (old, value) => this.use('write', () => word.compareExchange(integer(old), integer(value))),
      wait: (expected, timeout = Infinity) => {
        if (timeout !== Infinity) this.hooks.refuse('wait takes no time-out, because threads have no clock');
        this.use('synchronise', () => word.wait(integer(expected)));
      },
      notify: (count = Infinity) =>
        this.use('synchronise', () => word.notify(count === Infinity ? count : this.count(count, 2 ** 30))),
    });
  }

  private await(guard: () => boolean, action: () => void): void {
    const [test, act] = this.callbacks<unknown>('await', [guard, action]);
    this.use('synchronise', () =>
      this.machine.await(
        () => Boolean(this.within('guard', test)),
        () => {
          this.within('action', act);
          this.options.afterChange?.();
        },
      ),
    );
  }

  private monitor(name: string): ReturnType<UserMemory['monitor']> {
    this.hasMonitor = true;
    const monitor = new SemaphoreMonitor(this.machine, this.options.discipline, { prefix: `${name}.` });
    const synchronise = <Result>(body: () => Result): Result => this.use('synchronise', body);
    return this.hooks.handle(name, {
      run: <Result>(body: () => Result) =>
        synchronise(() => monitor.run(this.me, this.callbacks('run', [body])[0]) as Result),
      condition: (conditionName: string) => {
        const fullName = this.declare(`${name}.${this.checkName(conditionName)}`);
        this.reserve(`${name}.queue.${conditionName}`);
        const queue = monitor.condition(conditionName);
        return this.hooks.handle<UserCondition>(fullName, {
          wait: (priority = 0) => void synchronise(() => queue.wait(this.integer(priority))),
          waitUntil: (predicate) =>
            void synchronise(() => queue.waitUntil(this.callbacks('waitUntil', [predicate])[0])),
          signal: () => synchronise(() => queue.signal()),
          signalAll: () => synchronise(() => queue.signalAll()),
          empty: () => synchronise(() => queue.empty()),
        });
      },
    });
  }

  private use<Result>(use: Use, body: () => Result): Result {
    const { hooks, part } = this;
    if (hooks.stopped !== undefined) throw hooks.stopped;
    if (uses.indexOf(use) >= parts[part][0]) hooks.refuse(parts[part][1]);
    hooks.noteAccess();
    const { afterChange } = this.options;
    if (afterChange === undefined || part !== 'thread' || use === 'synchronise') return body();
    let result: Result | undefined;
    this.machine.await(
      () => true,
      () => {
        result = body();
        if (use === 'write') afterChange();
      },
    );
    return result as Result;
  }

  private within(part: keyof typeof parts, body: () => unknown): unknown {
    this.part = part;
    try {
      return body();
    } finally {
      this.part = 'thread';
    }
  }

  private callbacks<Result>(method: string, functions: (() => Result)[]): (() => Result)[] {
    if (functions.every((given) => typeof given === 'function')) return this.hooks.callbacks(functions);
    return this.hooks.refuse(
      `${method} needs ${functions.length === 1 ? 'a function' : 'two functions'}, as in () => …`,
    );
  }

  private declare(name: string): string {
    if (this.part !== 'create') this.hooks.refuse('words, semaphores, monitors and conditions must be made in create');
    if (this.names.has(this.checkName(name))) this.hooks.refuse(`the name ${quote(name)} is used twice`);
    this.names.add(name);
    return name;
  }

  /** `parts` are given for a thing that is made of several words. */
  private declareWords(name: string, parts?: string[]): string {
    this.declare(name);
    for (const word of parts?.map((part) => `${name}.${part}`) ?? [name]) this.reserve(word);
    return name;
  }

  private reserve(word: string): void {
    if (this.wordNames.has(word)) this.hooks.refuse(`a semaphore or a monitor needs the name ${quote(word)} itself`);
    this.wordNames.add(word);
  }

  /** A saved step has a word's name before " = ", and the judge's own words are in brackets. */
  private checkName(name: unknown): string {
    if (typeof name === 'string' && /^(?!\(|stats:|\s)[^=\p{Cc}]{1,100}$/u.test(name)) return name;
    return this.hooks.refuse(`a name is a short text without "=", such as "flag", but found ${describe(name)}`);
  }

  private wordOptions(given: unknown = {}): WordOptions {
    const { initial = 0, counter, show, packed, hidden: _, ...others } = Object(given);
    if (typeof given === 'object' && Object.keys(others).length === 0) {
      return { initial: this.integer(initial), counter, show, packed };
    }
    return this.hooks.refuse('the only option of a word is its first value, as in { initial: 1 }');
  }

  private integer(value: unknown): number {
    if (Number.isInteger(value) || typeof value === 'boolean') return Number(value) | 0;
    return this.hooks.refuse(`a word holds a whole number, but was given ${describe(value)}`);
  }

  private count(value: number, most: number): number {
    if (Number.isInteger(value) && value >= 0 && value <= most) return value;
    return this.hooks.refuse(`expected a whole number from 0 to ${most}, but found ${describe(value)}`);
  }
}

function describe(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  return Object(value) === value ? `${typeof value === 'object' ? 'an' : 'a'} ${typeof value}` : String(value);
}
