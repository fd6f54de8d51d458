import { planOf } from '../../shared/scenario/plan.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import type { EnterEvent, ExitEvent, RequestEvent } from '../../shared/trace/events.ts';
import { round } from '../../shared/util/format.ts';
import { type ClusterState, entriesOf } from './cluster-state.ts';
import { Durations } from './durations.ts';
import type { RunResult } from './result.ts';

/** How fast the lock changes hands, and how evenly. It sees each event before the cluster's state does. */
export class Handovers {
  private readonly delays = new Durations();
  /** The node whose exit no entry has followed yet, or -1. */
  private leaver = -1;
  private leftUs = 0;
  private entered = 0;
  /** For each thread, how many entries had begun when it last asked. */
  private readonly enteredAtRequest: Float64Array;
  private overtaking = 0;
  /** Each node's entries when the first thread finished. After that, fixed shares would make any protocol look fair. */
  private contested: number[] | null = null;

  constructor(
    private readonly scenario: Scenario,
    private readonly cluster: ClusterState,
  ) {
    this.enteredAtRequest = new Float64Array(scenario.nodes * scenario.threads);
  }

  get syncDelay(): RunResult['syncDelay'] {
    const { count, totalUs, longestUs } = this.delays;
    if (count === 0) return null;
    const medianUs = this.delays.percentileUs(50);
    const inUnitsOf = (unitMs: number, digits: number): { p50: number; mean: number; max: number } => {
      const convert = (us: number): number => round(us / 1000 / unitMs, digits);
      return { p50: convert(medianUs), mean: convert(totalUs / count), max: convert(longestUs) };
    };
    const { latencyMs } = planOf(this.scenario);
    return { handovers: count, ms: inUnitsOf(1, 3), messageDelays: latencyMs === 0 ? null : inUnitsOf(latencyMs, 2) };
  }

  get fairness(): RunResult['fairness'] {
    const shares = this.contested ?? this.cluster.nodes.map(entriesOf);
    const sum = shares.reduce((total, share) => total + share, 0);
    if (sum === 0) return null;
    const squares = shares.reduce((total, share) => total + share * share, 0);
    return { index: round((sum * sum) / (shares.length * squares), 4), overtaking: this.overtaking };
  }

  request({ node, thread }: RequestEvent): void {
    this.enteredAtRequest[node * this.scenario.threads + thread] = this.entered;
  }

  enter({ node, thread, atUs }: EnterEvent): void {
    const others = this.entered++ - this.enteredAtRequest[node * this.scenario.threads + thread];
    if (others > this.overtaking) this.overtaking = others;

    const { leaver, leftUs } = this;
    this.leaver = -1;
    // One who asked only after the exit would add idle time, and an entry on the same node needs no message.
    if (leaver < 0 || leaver === node || this.cluster.nodes[node].threads[thread].sinceUs >= leftUs) return;
    this.delays.add(atUs - leftUs);
  }

  exit({ node, atUs }: ExitEvent): void {
    this.leaver = node;
    this.leftUs = atUs;
  }

  finish(): void {
    // A thread that finishes before anyone has entered had no share to compete for.
    if (this.cluster.entries > 0) this.contested ??= this.cluster.nodes.map(entriesOf);
  }
}
