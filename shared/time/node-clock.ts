/** A node's clock reads `offsetMs + rate * true time`. */
export interface ClockSetting {
  offsetMs: number;
  rate: number;
}

export const trueClock: ClockSetting = { offsetMs: 0, rate: 1 };

export function readClock({ offsetMs, rate }: ClockSetting, trueMs: number): number {
  return offsetMs + rate * trueMs;
}

/** The true time at which the clock reads `readingMs`. Rounding never makes it early. */
export function whenClockReads(setting: ClockSetting, readingMs: number): number {
  const trueMs = (readingMs - setting.offsetMs) / setting.rate;
  return readClock(setting, trueMs) < readingMs ? trueMs + 0.001 : trueMs;
}

/** The setting that, at that true time, jumps from the old reading and then runs at the new rate. */
export function adjustClock(setting: ClockSetting, trueMs: number, jumpMs: number, rate: number): ClockSetting {
  return { offsetMs: setting.offsetMs + jumpMs + (setting.rate - rate) * trueMs, rate };
}
