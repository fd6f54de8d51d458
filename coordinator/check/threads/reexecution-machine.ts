import type { MachineSemaphore, PrivateSemaphore } from '../../../node/memory/core/machine.ts';
import { type Plain, range, type Word, type WordOptions } from '../../../node/memory/core/memory.ts';
import type { InstrumentedMachine } from '../../../node/memory/core/program.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import { type Instruction, type MemoryCell, Op } from './instruction.ts';

/** What an instruction gave, or the number of a finished subroutine and what it returned. */
export type HistoryItem = number | readonly [call: number, result: Plain];

export interface Suspension {
  history: HistoryItem[];
  next: Instruction;
  /** The last note that still stands. */
  note: string;
}

const suspended = Symbol('suspended');
/** One bit of a step's label each. */
const maxRules = 24;
const maxCells = 4096;

/**
 * The machine that the checker gives to an algorithm. It touches no memory: it feeds the code the outcomes that it has had
 * so far, and stops it at the first instruction beyond them. A finished subroutine shrinks to its result, and a failed
 * round of a loop to nothing, so a thread has finitely many histories.
 */
export class ReexecutionMachine implements InstrumentedMachine {
  readonly cells: MemoryCell[] = [];
  readonly rules: string[] = [];
  /** Counters get just enough values to compare those in use, so that the search covers their wrapping. */
  private readonly modulus: number;
  private history: HistoryItem[] = [];
  private position = 0;
  private calls = 0;
  private quiet = false;
  private lastNote = '';
  private next: Instruction | undefined;
  private inspected: { memory: Int32Array; broken: string[] } | undefined;

  constructor(readonly threads: number) {
    this.modulus = Math.max(4, 2 * threads);
  }

  /** Runs `code` through `history` to its next instruction. */
  replay(code: () => void, history: HistoryItem[]): Suspension {
    [this.history, this.position, this.calls, this.quiet, this.lastNote] = [history, 0, 0, false, ''];
    this.next = undefined;
    try {
      code();
      this.history.length = 0;
      this.emit(Op.endRound, true);
    } catch (error) {
      if (error !== suspended) throw error;
    }
    return { history: this.history, next: this.next as unknown as Instruction, note: this.lastNote };
  }

  /** Runs code that only reads and asserts, on the given memory. */
  inspect<Result>(memory: Int32Array, code: () => Result): { result: Result; broken: string[] } {
    const broken: string[] = [];
    this.inspected = { memory, broken };
    try {
      return { result: code(), broken };
    } finally {
      this.inspected = undefined;
    }
  }

  word(name: string, { initial = 0, counter, hidden = false, show }: WordOptions = {}): Word {
    const cell = this.allocate({ name, initial, hidden, modulus: counter ? this.modulus : 0, show });
    const run = (op: Op, a = 0, b = 0): number => this.emit(op, this.quiet, cell, a, b);
    return {
      load: () => this.inspected?.memory[cell] ?? run(Op.load),
      store: (value) => void run(Op.store, value),
      exchange: (value) => run(Op.exchange, value),
      add: (amount) => run(Op.add, amount),
      compareExchange: (expected, value) => run(Op.compareExchange, expected, value),
      wait: (expected) => void run(Op.wait, expected),
      notify: (count = Infinity) => void run(Op.notify, Math.min(count, this.threads)),
    };
  }

  words(name: string, length: number, options?: WordOptions): Word[] {
    return range(length).map((index) => this.word(`${name}[${index}]`, options));
  }

  semaphore(name: string, permits: number, limit = Infinity): MachineSemaphore {
    const cell = this.allocate({ name, initial: permits, hidden: false, modulus: 0, semaphore: 'queued' });
    this.allocate({ name: `${name}.queue`, initial: 0, hidden: true, modulus: 0 });
    const claim = (me: number): void => void this.emit(Op.claim, false, cell, me);
    return {
      acquire: (me) =>
        this.call(() => {
          if (this.emit(Op.reserve, false, cell, me) === 0) claim(me);
        }),
      reserve: (thread) => this.call(() => void this.emit(Op.reserve, false, cell, thread, 1)),
      claim,
      release: () =>
        this.call(() => {
          const overflows = this.emit(Op.release, false, cell, limit) === 1;
          this.assert(!overflows, 'no semaphore is released beyond its limit');
        }),
    };
  }

  privateSemaphores(name: string): PrivateSemaphore[] {
    return range(this.threads).map((thread) => {
      const cell = this.allocate({
        name: `${name}[${thread}]`,
        initial: 0,
        hidden: false,
        modulus: 0,
        semaphore: 'private',
      });
      return {
        acquire: () => this.emit(Op.take, false, cell) === 0,
        release: () => void this.emit(Op.release, false, cell, Infinity),
      };
    });
  }

  until(condition: () => boolean): void {
    this.retry(() => condition() || undefined);
  }

  retry<Result extends Plain>(round: () => Result | undefined): Result {
    return this.subroutine(round, true) as Result;
  }

  call<Result>(body: () => Result): Result {
    return this.subroutine(body as () => Plain, false) as Result;
  }

  withoutStep<Result>(body: () => Result): Result {
    const before = this.quiet;
    this.quiet = true;
    try {
      return this.call(body);
    } finally {
      this.quiet = before;
    }
  }

  observe(body: () => void): void {
    this.withoutStep(body);
  }

  await(guard: () => boolean, action: () => void): void {
    this.emit(Op.await, false);
    this.withoutStep(() => (guard() ? action() : void this.emit(Op.blocked, true)));
  }

  pause(): void {}

  serialDiff(value: number, other: number): number {
    const { modulus } = this;
    return ((((value - other) % modulus) + modulus + modulus / 2) % modulus) - modulus / 2;
  }

  enter(): void {
    this.emit(Op.enter, true);
  }

  act(words: string): void {
    this.emit(Op.act, false, 0, 0, 0, words);
  }

  note(text: string): void {
    this.emit(Op.note, true, 0, 0, 0, text);
    this.lastNote = text;
  }

  assert(holds: boolean, rule: string): void {
    if (holds) return;
    if (this.inspected) return void this.inspected.broken.push(rule);
    if (!this.rules.includes(rule) && this.rules.push(rule) > maxRules) throw new Error('a program has too many rules');
    this.emit(Op.broke, true, 0, this.rules.indexOf(rule));
  }

  private allocate(cell: MemoryCell): number {
    if (this.cells.length === maxCells) throw new NoVerdictError(`over ${maxCells} variables are too many to check`);
    return this.cells.push(cell) - 1;
  }

  private emit(op: Op, quiet: boolean, cell = 0, a = 0, b = 0, text = ''): number {
    // A `finally` block may come here while the stack unwinds.
    if (this.next === undefined && this.position < this.history.length) return this.history[this.position++] as number;
    this.next ??= { op, quiet, cell, a, b, text };
    throw suspended;
  }

  private subroutine(body: () => Plain, repeats: boolean): Plain {
    if (this.next !== undefined) throw suspended;
    const [start, number, note] = [this.position, this.calls++, this.lastNote];
    const known = this.history[start];
    if (typeof known === 'object' && known[0] === number) {
      this.position++;
      return known[1];
    }
    for (;;) {
      const result = body();
      if (repeats && result === undefined) this.emit(Op.again, true);
      [this.history.length, this.position, this.calls, this.lastNote] = [start, start, number + 1, note];
      if (repeats && result === undefined) continue;
      this.position = this.history.push([number, result]);
      return result;
    }
  }
}
