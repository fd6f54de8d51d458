// The time axis of a space-time diagram, on which long idle stretches are shortened.
import type { Range } from './axes.ts';

/** A stretch of time in which nothing happened, and the place on the axis where it begins. */
export interface IdleStretch {
  fromUs: number;
  toUs: number;
  position: number;
}

/** These are in units of the usual time between two events. */
const idleFrom = 25;
const shortenedTo = 5;

/** A position is a number of microseconds, less what was cut from the idle stretches before it. */
export class TimeAxis {
  readonly stretches: IdleStretch[] = [];
  /** The length on the axis of each idle stretch. */
  readonly shortLength: number;

  /** `timesUs` are the times at which something happened. With none, nothing is shortened. */
  constructor(timesUs: number[] = [], leastUsualUs = 0) {
    const times = [...new Set(timesUs)].sort((a, b) => a - b);
    const gaps = times.slice(1).map((us, index) => us - times[index]);
    const usualUs = Math.max(leastUsualUs, gaps.toSorted((a, b) => a - b)[(gaps.length - 1) >> 1] ?? 0);
    this.shortLength = shortenedTo * usualUs;
    for (const [index, gap] of gaps.entries()) {
      if (gap <= idleFrom * usualUs) continue;
      // A little true time stays on each side, so that what leads into the stretch keeps its shape.
      const [fromUs, toUs] = [times[index] + usualUs, times[index + 1] - usualUs];
      this.stretches.push({ fromUs, toUs, position: this.positionOf(fromUs) });
    }
  }

  positionOf(us: number): number {
    const stretch = this.lastStretchFrom(us);
    if (stretch === undefined) return us;
    const { fromUs, toUs, position } = stretch;
    return position + this.shortLength * Math.min(1, (us - fromUs) / (toUs - fromUs)) + Math.max(0, us - toUs);
  }

  isIdle(us: number): boolean {
    return us < (this.lastStretchFrom(us)?.toUs ?? Number.NEGATIVE_INFINITY);
  }

  /** The times, within that range of positions, that are drawn to scale. */
  busyTimes([from, to]: Range): Range[] {
    const { stretches, shortLength } = this;
    return Array.from({ length: stretches.length + 1 }, (_, index): Range => {
      const before = stretches[index - 1];
      const cutUs = before ? before.toUs - before.position - shortLength : 0;
      return [Math.max(before?.toUs ?? 0, from + cutUs), Math.min(stretches[index]?.fromUs ?? Infinity, to + cutUs)];
    }).filter(([fromUs, toUs]) => fromUs <= toUs);
  }

  private lastStretchFrom(us: number): IdleStretch | undefined {
    let [low, high] = [0, this.stretches.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.stretches[middle].fromUs <= us) low = middle + 1;
      else high = middle;
    }
    return low === 0 ? undefined : this.stretches[low - 1];
  }
}
