import type { Scenario } from '../../shared/scenario/scenario.ts';
import type { Ending, Formula } from '../../shared/trace/events.ts';
import type { Verdict } from '../../shared/verdict.ts';
import type { ClientSummary } from './client-log.ts';

/** What `run --json` prints and `result.json` holds. Times are in simulated milliseconds under `sim`. */
export interface RunResult {
  format: 1;
  scenario: Scenario;
  properties: {
    exclusion: Verdict;
    progress: Verdict;
    integrity: Verdict;
    /** Only steps with a loop show an endless run, so only they judge this. */
    eventualEntry?: Verdict;
    /** Judged if the protocol gives fencing tokens. */
    tokenOrder?: Verdict;
    /** Judged only at the end of a counterexample's steps. */
    invariant?: Verdict;
  };
  /** Plain sentences on each violation, and on why a verdict is missing. */
  explanation: string[];
  /** What does not change a verdict but may surprise, such as a fault that never fired. */
  warnings: string[];
  ending: Ending;
  /** Completed entries. */
  entries: number;
  /** The sections that the protocol ended before their write, if there were any. They are not entries. */
  lost?: number;
  entriesPerSecond: number;
  /** From a request's arrival to its entry. The warm-up is left out. */
  waitMs: { p50: number; mean: number; p99: number; max: number };
  /** Present if requests arrived faster than the lock served them: the most that were queued, and those never served. */
  overload?: { backlog: number; unserved: number };
  /** From an exit to the next entry, where that was on another node and already waiting; null if none was. */
  syncDelay: {
    handovers: number;
    ms: { p50: number; mean: number; max: number };
    /** Each message on the way from the exit to the entry counts as one. Null on real links with no added delay. */
    messageDelays: { p50: number; mean: number; max: number } | null;
  } | null;
  /**
   * `index` is Jain's, of the nodes' entries until the first thread finished: 1 if equal, 1/N if one node had all.
   * `overtaking` is the most entries that others began during one wait. Null if nobody completed an entry.
   */
  fairness: { index: number; overtaking: number } | null;
  messages: { total: number; perEntry: number; byType: Record<string, number>; overhead: number };
  /** Only for a lock client, which sends no messages of ours. */
  client?: ClientSummary;
  /** The textbook's messages per entry, if the protocol states them. */
  formula: Formula | null;
  /** The msgpack size of the protocol's messages, without envelopes. */
  bytesPerEntry: number;
  faults: { fault: string; fired: number }[];
  /** Each link that a cut or a partition severed; `untilMs` is null if it never healed. */
  cuts: { from: string; to: string; atMs: number; untilMs: number | null }[];
  /** The longest that someone waited with nobody inside, once a fault had fired; null if entries did not go on. */
  recoveryMs: number | null;
  epochs: { epoch: number; atMs: number; members: string[]; evicted: string[] }[];
  regenerations: number;
  resource: { writes: number; value: number; refused: number };
  /** `pid` is that of the node's latest process, and null in `sim`. */
  nodes: { id: string; pid: number | null; entries: number }[];
  /** The folder that holds the run, if it was saved. */
  out: string | null;
}
