/** Each power of two is split into this many buckets, as in an HDR histogram of three significant figures. */
const bucketsPerDoubling = 1024;

/** Keeps any number of durations in little memory. Percentiles have three right digits, and the rest is exact. */
export class Durations {
  count = 0;
  totalUs = 0;
  longestUs = 0;
  /** By bucket. A hunt makes thousands of short runs, which use few buckets each. */
  private readonly counts = new Map<number, number>();

  /** Clocks of different hosts may disagree, so a negative duration counts as 0. */
  add(us: number): void {
    const durationUs = Math.max(0, us);
    const bucket = bucketOf(durationUs);
    this.counts.set(bucket, (this.counts.get(bucket) ?? 0) + 1);
    this.count++;
    this.totalUs += durationUs;
    if (durationUs > this.longestUs) this.longestUs = durationUs;
  }

  percentileUs(rank: number): number {
    let left = Math.max(1, Math.round((rank / 100) * this.count));
    for (const bucket of Int32Array.from(this.counts.keys()).sort()) {
      left -= this.counts.get(bucket) ?? 0;
      if (left <= 0) return Math.min(longestIn(bucket), this.longestUs);
    }
    return 0;
  }
}

/** The values are shifted by 1. Without that, the percentiles would differ from those in saved results. */
function bucketOf(us: number): number {
  let [value, doublings] = [us + 1, 0];
  for (; value >= 2 * bucketsPerDoubling; doublings++) value /= 2;
  return doublings * bucketsPerDoubling + Math.floor(value);
}

function longestIn(bucket: number): number {
  const doublings = Math.max(0, Math.floor(bucket / bucketsPerDoubling) - 1);
  return (bucket - doublings * bucketsPerDoubling + 1) * 2 ** doublings - 2;
}
