import { TimeoutError } from '../core/errors.ts';

export interface WaitOptions {
  /** After this long the call throws a `TimeoutError`. By default it waits for ever. */
  timeoutMs?: number;
}

export interface AsyncWaitOptions extends WaitOptions {
  /** Aborting rejects the call with the signal's reason. It has no effect once the call has succeeded. */
  signal?: AbortSignal;
}

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** One listener on each signal serves all waits, since Node warns of a leak at eleven. */
const listeners = new WeakMap<AbortSignal, Set<() => void>>();

function listenersOf(signal: AbortSignal): Set<() => void> {
  const known = listeners.get(signal);
  if (known !== undefined) return known;
  const created = new Set<() => void>();
  listeners.set(signal, created);
  signal.addEventListener('abort', () => {
    for (const listener of created) listener();
  });
  return created;
}

export function timeoutOf(options: WaitOptions = {}): number {
  if (typeof options !== 'object' || options === null)
    throw new TypeError('options must be an object, as in { timeoutMs: 100 }');
  const { timeoutMs = Infinity } = options;
  if (typeof timeoutMs !== 'number' || !(timeoutMs >= 0))
    throw new RangeError(`timeoutMs must be a number from 0 up, not ${timeoutMs}`);
  return timeoutMs;
}

export function timedOut(what: string, timeoutMs: number): TimeoutError {
  return new TimeoutError(`gave up waiting for ${what} after ${timeoutMs} ms`);
}

/** How long one asynchronous call is willing to wait. */
export class Deadline {
  private readonly timeoutMs: number;
  private readonly endMs: number;
  private readonly signal: AbortSignal | undefined;

  constructor(
    private readonly what: string,
    options: AsyncWaitOptions = {},
  ) {
    this.timeoutMs = timeoutOf(options);
    this.endMs = performance.now() + this.timeoutMs;
    this.signal = options.signal ?? undefined;
    if (this.signal !== undefined && typeof this.signal.throwIfAborted !== 'function')
      throw new TypeError('signal must be an AbortSignal, as in { signal: controller.signal }');
    this.throwIfAborted();
  }

  throwIfAborted(): void {
    this.signal?.throwIfAborted();
  }

  throwIfOver(): void {
    this.throwIfAborted();
    if (performance.now() >= this.endMs) throw timedOut(this.what, this.timeoutMs);
  }

  /** Awaits `woken`, and calls `wake` if the deadline may have passed first. Its timer also keeps the thread alive. */
  async during(woken: Promise<unknown>, wake: () => void): Promise<void> {
    const timer = setTimeout(wake, Math.min(Math.max(1, Math.ceil(this.endMs - performance.now())), LONGEST_TIMER_MS));
    const aborts = this.signal && listenersOf(this.signal).add(wake);
    await woken;
    clearTimeout(timer);
    aborts?.delete(wake);
  }
}
