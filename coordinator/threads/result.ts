import type { Properties } from '../../shared/verdict.ts';
import type { GivenThreadSettings } from '../scenario/thread-settings.ts';

/** `result.json` of one run on real threads. */
export interface ThreadsResult {
  format: 1;
  scenario: GivenThreadSettings & { algorithm: string };
  /** The name of a user's algorithm, whose `scenario.algorithm` is its file. */
  name?: string;
  properties: Properties;
  explanation: string[];
  /** Entries, or rounds, that all threads together completed. */
  entries: number;
  /** Null if the run did not finish. */
  entriesPerSecond: number | null;
  /** `share` is of the entries made until the first thread had finished. */
  threads: { id: string; role?: string; entries: number; share: number }[];
  /** Where threads compete to enter: the entries that had to wait, and the most that others made during one wait. */
  contended?: number;
  overtaking?: number;
  /** For a lock: the unprotected counter. */
  counter?: { writes: number; value: number };
  answer?: string;
  /** The best time of one thread alone, divided by the best time of all threads together. */
  speedUp?: number;
}
