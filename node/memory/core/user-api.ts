// What a user's file sees. `mutexlab` exports these types under shorter names.

/** One shared 32-bit integer. Each call is one atomic step. The calls that change the word return its old value. */
export interface UserWord {
  load(): number;
  store(value: number): void;
  exchange(value: number): number;
  add(amount: number): number;
  compareExchange(expected: number, value: number): number;
  /** Sleeps until notified, unless the word no longer holds `expected`. */
  wait(expected: number): void;
  /** Wakes the threads that have slept longest, or all of them by default. */
  notify(count?: number): void;
}

export interface UserCondition {
  /** Lower priorities are woken first. */
  wait(priority?: number): void;
  /** Waits until `predicate` is true. This is the only way to wait under the discipline `automatic`. */
  waitUntil(predicate: () => boolean): void;
  signal(): void;
  signalAll(): void;
  empty(): boolean;
}

export interface UserMemory {
  word(name: string, options?: { initial?: number }): UserWord;
  words(name: string, length: number, options?: { initial?: number }): UserWord[];
  /** Waits until this thread's earlier stores are visible to all. */
  fence(): void;
  /** Waits for `guard`, and runs `action` in the same atomic step. */
  await(guard: () => boolean, action: () => void): void;
  /** It serves its waiters first come, first served. */
  semaphore(name: string, permits: number): { acquire(): void; release(): void };
  /** It follows `--discipline`. */
  monitor(name: string): { run<Result>(body: () => Result): Result; condition(name: string): UserCondition };
  /** A failure violates `invariant`. `rule` says what should be true. */
  assert(holds: boolean, rule: string): void;
}

export interface UserLock {
  lock(me: number): void;
  unlock(me: number): void;
  /** The main thread calls this to clean up after a thread that was terminated. It must not block. */
  ownerDied?(thread: number): void;
}

export interface UserBarrier {
  arrive(me: number): void;
}

export interface UserProgram {
  /** One round. Each thread runs `--entries` rounds, 1 by default. */
  run(me: number): void;
  /** It must be true after every step. */
  invariant?(): boolean;
  /** It runs once, when every thread has finished. */
  finish?(): void;
}

export interface ThreadAlgorithm<Instance = UserLock | UserBarrier | UserProgram> {
  name: string;
  /** The only number of threads for which it works, if there is just one. */
  threads?: number;
  minThreads?: number;
  maxThreads?: number;
  /** It runs once in each thread. Only words are shared: every JavaScript variable belongs to its thread. */
  create(memory: UserMemory, threads: number): Instance;
}

/** Tells a file's default export from that of a protocol or a lock client. */
export function isThreadAlgorithm(exported: unknown): boolean {
  return 'create' in Object(exported) && !('receive' in Object(exported));
}

export function defineLock(algorithm: ThreadAlgorithm<UserLock>): ThreadAlgorithm<UserLock> {
  return algorithm;
}

export function defineBarrier(algorithm: ThreadAlgorithm<UserBarrier>): ThreadAlgorithm<UserBarrier> {
  return algorithm;
}

export function defineProgram(algorithm: ThreadAlgorithm<UserProgram>): ThreadAlgorithm<UserProgram> {
  return algorithm;
}
