import type { MachineSemaphore, PrivateSemaphore } from '../../../node/memory/core/machine.ts';
import { type Plain, range, type Word, type WordOptions } from '../../../node/memory/core/memory.ts';
import type { InstrumentedMachine, Program, ThreadSettings } from '../../../node/memory/core/program.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import { type Instruction, type MemoryCell, Op } from './instruction.ts';

/** A thread that has been stopped just before an instruction. */
export interface Suspension {
  /** Two suspensions of one thread with the same key behave alike from here on. */
  key: string;
  next: Instruction;
  /** Whether this is the main thread, which cleans up after the thread was terminated. */
  recovers: boolean;
  /** Whether a waiting loop went round again on the way here, without an `again` instruction of its own. */
  repeated?: boolean;
}

export interface Inspection<Result> {
  result: Result;
  broken: string[];
}

/** Unwinds the algorithm's code when it has reached its next instruction. */
export const suspended = Symbol('suspended');

const maxCells = 4096;

/**
 * The machine that the checker gives to an algorithm. It touches no memory, but turns each call into an instruction.
 * A subclass learns a thread's next instruction by running its code again on the outcomes that it has had so far.
 */
export abstract class InstructionMachine<Point extends Suspension = Suspension> implements InstrumentedMachine {
  abstract readonly program: Program;
  readonly threads: number;
  readonly cells: MemoryCell[] = [];
  readonly rules: string[] = [];
  protected quiet = false;
  /** The last note that still applies. */
  protected lastNote = '';
  protected inspected: { memory: Int32Array; broken: string[] } | undefined;
  /** Counters get just enough values to compare those in use, so that the search covers their wrapping. */
  private readonly modulus: number;

  constructor(protected readonly settings: ThreadSettings) {
    this.threads = settings.threads;
    this.modulus = Math.max(4, 2 * settings.threads);
  }

  abstract start(thread: number, recovers: boolean): Point;

  /** Goes on from a suspension whose instruction has had this outcome. */
  abstract resume(thread: number, from: Point, outcome: number): Point;

  /** Runs a part of the program that only reads and asserts, on the given memory. */
  inspect<Result>(memory: Int32Array, code: (program: Program) => Result): Inspection<Result> {
    const broken: string[] = [];
    this.inspected = { memory, broken };
    try {
      return { result: code(this.program), broken };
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

  fence(): void {
    if (this.settings.memory !== 'sc' && !this.quiet) this.emit(Op.fence, false);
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

  spin(): void {}

  yield(): void {}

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
    if (!this.rules.includes(rule)) this.rules.push(rule);
    this.emit(Op.broke, true, 0, this.rules.indexOf(rule));
  }

  protected allocate(cell: MemoryCell): number {
    if (this.cells.length === maxCells) throw new NoVerdictError(`over ${maxCells} variables are too many to check`);
    return this.cells.push(cell) - 1;
  }

  /** Gives the instruction's outcome if it is known already, and else throws `suspended`. */
  protected abstract emit(op: Op, quiet: boolean, cell?: number, a?: number, b?: number, text?: string): number;

  /** Runs `body`. If `repeats`, it does so until the result is not undefined. */
  protected abstract subroutine(body: () => Plain, repeats: boolean): Plain;
}
