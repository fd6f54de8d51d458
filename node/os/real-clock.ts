import type { Clock, Timer } from '../../shared/time/clock.ts';
import { EventQueue } from '../../shared/time/event-queue.ts';

/** A node reads the clock for every event, and looking up the global `process` is slow. */
const { hrtime } = process;

/** The kernel's monotonic clock, on which all processes and threads of one machine agree. */
export function monotonicMs(): number {
  const time = hrtime();
  return time[0] * 1e3 + time[1] / 1e6;
}

/** Node's timers count whole milliseconds, so a shorter wait is spent in turns of the event loop. */
const spinBelowMs = 0.5;
/** On Windows, timers fire only at the system's tick, so a wait that is shorter than a tick is spent in turns too. */
const tickMs = process.platform === 'win32' ? 16 : 0;
const longestTimeoutMs = 2 ** 31 - 1;

/** As `Atomics.wait`, but a wait that is shorter than the system's tick spins, so that it ends on time. */
export function waitPrecisely(cells: Int32Array, index: number, value: number, ms: number): void {
  if (ms >= tickMs) return void Atomics.wait(cells, index, value, ms);
  for (const endMs = monotonicMs() + ms; Atomics.load(cells, index) === value && monotonicMs() < endMs; );
}

export class RealClock implements Clock {
  /** The monotonic time at which the workload began. */
  originMs: number = monotonicMs();
  private readonly queue = new EventQueue();
  private wakeAtMs = Number.POSITIVE_INFINITY;
  /** When the last of the waits that are shorter than a tick ends. */
  private spinUntilMs = Number.NEGATIVE_INFINITY;
  private timeout: NodeJS.Timeout | undefined;
  private immediate: NodeJS.Immediate | undefined;
  private stopped = false;

  constructor(private readonly onError: (error: unknown) => void) {}

  now(): number {
    return monotonicMs() - this.originMs;
  }

  at(ms: number, action: () => void): Timer {
    const event = this.queue.add(ms, null, action);
    if (tickMs > 0 && ms - this.now() < tickMs) this.spinUntilMs = Math.max(this.spinUntilMs, ms);
    if (ms < this.wakeAtMs) this.arm(ms);
    return event;
  }

  /** Nothing runs after this, and nothing keeps the process alive. */
  stop(): void {
    this.stopped = true;
    clearTimeout(this.timeout);
    clearImmediate(this.immediate);
  }

  private arm(atMs: number): void {
    if (this.stopped || this.immediate !== undefined) return;
    const waitMs = atMs - this.now();
    this.wakeAtMs = atMs;
    clearTimeout(this.timeout);
    if (waitMs < spinBelowMs || (atMs <= this.spinUntilMs && waitMs < tickMs)) this.immediate = setImmediate(this.wake);
    else this.timeout = setTimeout(this.wake, Math.min(Math.round(waitMs), longestTimeoutMs));
  }

  private readonly wake = (): void => {
    const { queue } = this;
    const nowMs = this.now();
    // What these actions add waits for the next turn, so that the sockets are read in between.
    const { added } = queue;
    this.immediate = undefined;
    this.wakeAtMs = Number.NEGATIVE_INFINITY;
    let next = queue.first();
    for (; next && next.atMs <= nowMs && next.order < added && !this.stopped; next = queue.first()) {
      queue.removeFirst();
      try {
        next.action?.();
      } catch (error) {
        this.onError(error);
      }
    }
    this.wakeAtMs = Number.POSITIVE_INFINITY;
    if (next) this.arm(next.atMs);
  };
}
