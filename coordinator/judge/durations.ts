import { createHistogram, type RecordableHistogram } from 'node:perf_hooks';

/** Any number of durations in constant memory. Percentiles are good to three figures; the rest is exact. */
export class Durations {
  count = 0;
  totalUs = 0;
  longestUs = 0;
  /** It has no bucket for 0, so it holds each duration plus one. */
  private readonly histogram: RecordableHistogram = createHistogram({ figures: 3 });

  /** Clocks of different hosts may disagree, so a negative duration counts as 0. */
  add(us: number): void {
    const durationUs = Math.max(0, us);
    this.histogram.record(durationUs + 1);
    this.count++;
    this.totalUs += durationUs;
    if (durationUs > this.longestUs) this.longestUs = durationUs;
  }

  percentileUs(rank: number): number {
    return this.count === 0 ? 0 : Math.min(this.histogram.percentile(rank) - 1, this.longestUs);
  }
}
