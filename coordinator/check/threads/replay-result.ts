import type { SourcePlace } from '../../../node/memory/core/source.ts';
import type { Properties } from '../../../shared/verdict.ts';

/** A number, or words for a value that has a name, such as "idle" or "0, awaited by t1". */
export type Values = Record<string, number | string>;

export interface ReplayedStep {
  thread: number;
  /** They have no subject, as in "reads turn = 1". */
  words: string;
  /** The values, and the threads in the critical section, after the step. */
  values: Values;
  inside: number[];
  /** Where the source is known: the line of this step, and the line that each thread will run next. */
  place?: SourcePlace;
  next?: (SourcePlace | null)[];
}

/** `result.json` of a scenario that steps through an algorithm between threads. */
export interface ThreadReplayResult {
  format: 1;
  /** Every resolved key but the steps. `algorithm` tells this result from a cluster's. */
  scenario: { algorithm: string; threads: number; [key: string]: unknown };
  /** The name of a user's algorithm, whose `scenario.algorithm` is its file. */
  name?: string;
  properties: Properties;
  explanation: string[];
  /** A name for each thread's lane: "t0", or "t0 (reader)". */
  threads: string[];
  /** The variables before the first step. */
  initial: Values;
  steps: ReplayedStep[];
  /** The index of the first step of the part that repeats for ever, or null. */
  loopStart: number | null;
  /** The text of each file that the steps name, and the line at which each thread starts. */
  source?: { files: Record<string, string>; start: (SourcePlace | null)[] };
  out: string;
}
