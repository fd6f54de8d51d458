import { createHistogram } from 'node:perf_hooks';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Durations } from '../../dist/coordinator/judge/durations.js';
import { seed } from '../support/run.ts';

test("percentiles equal those of Node's HDR histogram", () => {
  const durationUs = fc.oneof(
    fc.nat(5000),
    fc.nat(1e7),
    fc.maxSafeNat().map((us) => us % 1e12),
  );
  const agree = (samples) => {
    const [ours, theirs] = [new Durations(), createHistogram({ figures: 3 })];
    for (const us of samples) {
      ours.add(us);
      theirs.record(us + 1);
    }
    for (const rank of [50, 99]) {
      expect(ours.percentileUs(rank)).toBe(Math.min(theirs.percentile(rank) - 1, Math.max(...samples)));
    }
  };
  fc.assert(fc.property(fc.array(durationUs, { minLength: 1, maxLength: 300, size: 'max' }), agree), { seed });
});
