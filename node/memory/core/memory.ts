/** One shared 32-bit integer. Each call is one atomic step; those that change the word return its old value. */
export interface Word {
  load(): number;
  store(value: number): void;
  exchange(value: number): number;
  add(amount: number): number;
  compareExchange(expected: number, value: number): number;
  /** Sleeps until notified, unless the word no longer holds `expected`. */
  wait(expected: number, timeoutMs?: number): void;
  /** Wakes the longest sleepers; all of them by default. */
  notify(count?: number): void;
}

export interface WordOptions {
  initial?: number;
  /** It only ever counts up, and wraps. Compare its values with `Memory.serialDiff`. */
  counter?: boolean;
  /** The words of this array are scanned together, so they share cache lines. */
  packed?: boolean;
  /** Left out of the variables that a counterexample shows. */
  hidden?: boolean;
  /** How a counterexample writes a value. */
  show?: (value: number) => string;
}

/** What a function passed to `Memory` may return. */
export type Plain = number | boolean | undefined;

/**
 * All that a built-in algorithm may touch. Real threads get `Atomics`; the checker gets an implementation that re-runs the
 * algorithm against the values read so far. So an algorithm keeps no state outside its words from one call to the
 * next, and a function passed to a method below affects its caller only through words and its result: the checker
 * forgets how it got there, which is what keeps a thread's states few.
 */
export interface Memory {
  word(name: string, options?: WordOptions): Word;
  words(name: string, length: number, options?: WordOptions): Word[];
  /** Waits until this thread's earlier stores are visible to all. */
  fence(): void;
  /** A spin loop. */
  until(condition: () => boolean): void;
  /** Repeats `round` without pause until it returns a value. For loops that sleep, or that fail only on a race. */
  retry<Result extends Plain>(round: () => Result | undefined): Result;
  /** A subroutine. */
  call<Result extends Plain>(body: () => Result): Result;
  call(body: () => void): void;
  /** A subroutine that adds no steps: for the judge's words, and for words that no other thread can touch now. */
  withoutStep<Result extends Plain>(body: () => Result): Result;
  withoutStep(body: () => void): void;
  /** Waits for `guard`, and runs `action` in the same atomic step. */
  await(guard: () => boolean, action: () => void): void;
  /** For a loop that does not use `until`: it has tested in vain `round` times before, and will now test again. */
  spin(round: number): void;
  /** Lets other threads have the core for a moment. */
  yield(): void;
  /** Wastes time. */
  pause(spins: number): void;
  /** How far one value of a counter is ahead of another; negative if behind. */
  serialDiff(value: number, other: number): number;
}

/** The caller cannot go on while `word` holds `value`. Whoever changes that value will notify. */
export interface WaitTarget {
  word: Word;
  value: number;
}

/** One try that never blocks: `true` is success, and `false` a lost race that is worth another try at once. */
export type Attempt = () => boolean | WaitTarget;

/** Sleeps between attempts. It gives up only right after an attempt, so it never swallows a wake-up. */
export function sleepUntil(memory: Memory, attempt: Attempt, timeoutMs = Infinity): boolean {
  const deadline = timeoutMs === Infinity ? Infinity : performance.now() + timeoutMs;
  return memory.retry(() => {
    const outcome = attempt();
    if (typeof outcome === 'boolean') return outcome || undefined;
    const leftMs = deadline === Infinity ? Infinity : deadline - performance.now();
    if (leftMs <= 0) return false;
    outcome.word.wait(outcome.value, leftMs);
    return undefined;
  });
}

export function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

export function othersThan(me: number, threads: number): number[] {
  return range(threads).filter((thread) => thread !== me);
}
