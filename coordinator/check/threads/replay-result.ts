import type { Properties } from '../../../shared/verdict.ts';

/** A number, or words for a value that has a name, such as "idle" or "0, awaited by t1". */
export type Values = Record<string, number | string>;

/** `result.json` of a scenario that steps through an algorithm between threads. */
export interface ThreadReplayResult {
  format: 1;
  /** Every resolved key but the steps. `algorithm` tells this result from a cluster's. */
  scenario: { algorithm: string; threads: number; [key: string]: unknown };
  properties: Properties;
  explanation: string[];
  /** A name for each thread's lane: "t0", or "t0 (reader)". */
  threads: string[];
  /** The variables before the first step. */
  initial: Values;
  /** `words` have no subject, as in "reads turn = 1". `values` and `inside` are as the step leaves them. */
  steps: { thread: number; words: string; values: Values; inside: number[] }[];
  /** The index of the first step of the part that repeats for ever, or null. */
  loopStart: number | null;
  out: string;
}
