export interface Timer {
  cancel(): void;
}

/** Time as pure code sees it, real or simulated. Actions run in the order of their times; ties in the order given. */
export interface Clock {
  /** Milliseconds since the workload began. */
  now(): number;
  /** The action never runs before this call has returned, even if its time has passed. */
  at(ms: number, action: () => void): Timer;
}

export function after(clock: Clock, ms: number, action: () => void): Timer {
  return clock.at(clock.now() + ms, action);
}

export function microseconds(ms: number): number {
  return Math.round(ms * 1000);
}
