// What the runs of one line say together about a figure.
import type { RunResult } from '../judge/result.ts';
import { isMeasured } from './comparison.ts';

/** Reads one figure of a run. It gives undefined if the run has no such figure. */
export type Measure = (run: RunResult) => number | undefined;

export interface Estimate {
  mean: number;
  /** Half the width of the mean's 95% confidence interval. It is 0 for a single value. */
  margin: number;
}

/** The 97.5th percentile of Student's t distribution, for 1 to 9 degrees of freedom. */
const studentT = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262];

/** The figure of each sound run, in rising order. */
export function valuesOf(runs: RunResult[], measure: Measure): number[] {
  return runs
    .filter(isMeasured)
    .flatMap((run) => measure(run) ?? [])
    .sort((a, b) => a - b);
}

export function median(sorted: number[]): number {
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Runs with different seeds are independent, so Student's interval applies. The entries of one run are not. */
export function estimateOf(values: number[]): Estimate | null {
  const count = values.length;
  if (count === 0) return null;
  if (values.every((value) => value === values[0])) return { mean: values[0], margin: 0 };
  const mean = values.reduce((sum, value) => sum + value, 0) / count;
  const variance = values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (count - 1);
  return { mean, margin: criticalValue(count - 1) * Math.sqrt(variance / count) };
}

/** Beyond the table, the Cornish-Fisher expansion is right to three decimal places. */
function criticalValue(freedom: number): number {
  return studentT[freedom - 1] ?? 1.95996 + 2.37227 / freedom + 2.8225 / freedom ** 2 + 2.556 / freedom ** 3;
}
