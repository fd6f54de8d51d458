import { type Memory, type Plain, range, type Word, type WordOptions } from '../core/memory.ts';
import { CACHE_LINE_BYTES, type Region } from './region.ts';

/** Failed rounds of a spin loop before it starts to give its core away. */
const SPIN_ROUNDS = 100;
/** JavaScript cannot yield; the shortest sleep is the nearest thing. */
const YIELD_MS = 0.001;
/** A loop that has yielded this often is in for a long wait, and naps instead. */
const YIELDS_BEFORE_NAPS = 200;
const NAP_MS = 1;

const private32 = new Int32Array(new SharedArrayBuffer(4));

export function sleep(ms: number): void {
  Atomics.wait(private32, 0, 0, ms);
}

/** The cell holds the distance from the initial value, so a fresh region needs no thread to initialise it. */
export class AtomicsWord implements Word {
  // Declared only: a field that starts as undefined is no longer a constant of one type to the compiler.
  declare readonly cells: Int32Array;
  declare readonly index: number;
  declare readonly initial: number;

  constructor(cells: Int32Array, index: number, initial: number) {
    this.cells = cells;
    this.index = index;
    this.initial = initial;
  }

  load(): number {
    return (Atomics.load(this.cells, this.index) + this.initial) | 0;
  }

  store(value: number): void {
    Atomics.store(this.cells, this.index, value - this.initial);
  }

  exchange(value: number): number {
    return (Atomics.exchange(this.cells, this.index, value - this.initial) + this.initial) | 0;
  }

  add(amount: number): number {
    return (Atomics.add(this.cells, this.index, amount) + this.initial) | 0;
  }

  compareExchange(expected: number, value: number): number {
    const { initial } = this;
    return (Atomics.compareExchange(this.cells, this.index, expected - initial, value - initial) + initial) | 0;
  }

  wait(expected: number, timeoutMs = Infinity): void {
    Atomics.wait(this.cells, this.index, expected - this.initial, timeoutMs);
  }

  notify(count = Infinity): void {
    Atomics.notify(this.cells, this.index, count);
  }
}

/** The memory of real threads: words in a region, under names that start with `prefix`. */
export class AtomicsMemory implements Memory {
  private readonly region: Region;
  private readonly prefix: string;
  private awaitLock: Int32Array | undefined;

  constructor(region: Region, prefix: string) {
    this.region = region;
    this.prefix = prefix;
  }

  word(name: string, options: WordOptions = {}): Word {
    return this.wordAt(this.region.int32(this.prefix + name, 1), 0, name, options);
  }

  words(name: string, length: number, options: WordOptions = {}): Word[] {
    const stride = options.packed ? 1 : CACHE_LINE_BYTES / 4;
    const cells = this.region.int32(this.prefix + name, Math.max(1, length * stride));
    return range(length).map((index) => this.wordAt(cells, index * stride, `${name}[${index}]`, options));
  }

  /** Every store is atomic here, so it is visible already. */
  fence(): void {}

  until(condition: () => boolean): void {
    for (let round = 0; !condition(); round++) this.spin(round);
  }

  spin(round: number): void {
    if (round >= SPIN_ROUNDS) this.giveWay(round < SPIN_ROUNDS + YIELDS_BEFORE_NAPS ? YIELD_MS : NAP_MS);
  }

  yield(): void {
    sleep(YIELD_MS);
  }

  retry<Result extends Plain>(round: () => Result | undefined): Result {
    for (;;) {
      const result = round();
      if (result !== undefined) return result;
    }
  }

  call<Result>(body: () => Result): Result {
    return body();
  }

  withoutStep<Result>(body: () => Result): Result {
    return body();
  }

  /** Atomic with respect to other calls of `await`, which take turns on one hidden word. */
  await(guard: () => boolean, action: () => void): void {
    this.awaitLock ??= this.region.int32(`${this.prefix}(await)`, 1);
    const lock = this.awaitLock;
    this.until(() => {
      if (!guard() || Atomics.exchange(lock, 0, 1) === 1) return false;
      try {
        if (!guard()) return false;
        action();
        return true;
      } finally {
        Atomics.store(lock, 0, 0);
      }
    });
  }

  pause(spins: number): void {
    for (let spin = 0; spin < spins; spin++) Atomics.load(private32, 0);
  }

  /** Only the low 28 bits count, which leaves room for four flags beside a counter's value in one word. */
  serialDiff(value: number, other: number): number {
    return ((value - other) << 4) >> 4;
  }

  protected wordAt(cells: Int32Array, index: number, _name: string, options: WordOptions): Word {
    return new AtomicsWord(cells, index, options.initial ?? 0);
  }

  protected giveWay(ms: number): void {
    sleep(ms);
  }
}
