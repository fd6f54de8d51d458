// Under the Poisson load, requests can arrive faster than the lock serves them. That is no stall, but the waits of
// such a run grow with its length and say nothing about the protocol.
import type { Scenario } from '../../shared/scenario/scenario.ts';
import type { FinishEvent, RequestEvent } from '../../shared/trace/events.ts';
import { counted, formatCount, formatNumber } from '../../shared/util/format.ts';
import type { FaultLog } from './fault-log.ts';
import type { RunResult } from './result.ts';

const leastBacklog = 10;

export class Overload {
  /** The requests queued at each thread, as of its latest event. */
  private readonly backlogs: Float64Array;
  private backlog = 0;
  private peak = 0;
  private unserved = 0;
  private requests = 0;

  constructor(
    private readonly scenario: Scenario,
    private readonly faults: FaultLog,
  ) {
    this.backlogs = new Float64Array(scenario.nodes * scenario.threads);
  }

  /** Undefined if the lock kept up. */
  get summary(): RunResult['overload'] {
    const { peak, unserved, requests } = this;
    // A backlog that an outage caused is no overload, if it was served in the end.
    const backlog = this.faults.disruptedSince(0) ? unserved : peak;
    // Even a queue that is served exactly as fast as it fills wanders about as far as the root of its arrivals.
    if (backlog < Math.max(leastBacklog, 2 * Math.sqrt(requests + unserved))) return undefined;
    return { backlog: peak, unserved };
  }

  observe(event: RequestEvent | FinishEvent): void {
    if (event.backlog === undefined) return;
    const slot = event.node * this.scenario.threads + event.thread;
    this.backlog += event.backlog - this.backlogs[slot];
    this.backlogs[slot] = event.backlog;
    this.peak = Math.max(this.peak, this.backlog);
    if (event.kind === 'request') this.requests++;
    else this.unserved += event.backlog;
  }
}

export function overloadWarning(
  { rate = 0, nodes, threads }: Scenario,
  { backlog, unserved }: NonNullable<RunResult['overload']>,
  entriesPerSecond: number,
): string {
  const [offered, served] = [rate * nodes * threads, entriesPerSecond].map(formatNumber);
  const rest = unserved > 0 ? `, and ${formatCount(unserved)} were never served` : '';
  return (
    `The lock is overloaded: ${offered} requests arrive each second, and it serves ${served}. ` +
    `The backlog grew to ${counted(backlog, 'request')}${rest}, so the waits depend on the run's length.`
  );
}
