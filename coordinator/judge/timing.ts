import { createHistogram, type RecordableHistogram } from 'node:perf_hooks';
import type { EnterEvent, RequestEvent } from '../../shared/trace/events.ts';
import type { ClusterState } from './cluster-state.ts';
import type { FaultLog } from './fault-log.ts';
import type { RunResult } from './result.ts';

/** Waits, and the time to recovery. It sees each event before the cluster's state does. */
export class Timing {
  private readonly waitsUs: RecordableHistogram = createHistogram({ figures: 3 });
  private longestWaitUs = 0;
  private waitingSinceUs = 0;
  private longestOutageUs: number | null = null;

  constructor(
    private readonly cluster: ClusterState,
    private readonly faults: FaultLog,
  ) {}

  get waitMs(): RunResult['waitMs'] {
    const percentile = (rank: number): number =>
      this.waitsUs.count === 0 ? 0 : Math.min(this.waitsUs.percentile(rank) - 1, this.longestWaitUs) / 1000;
    return { p50: percentile(50), p99: percentile(99), max: this.longestWaitUs / 1000 };
  }

  get recoveryMs(): number | null {
    return this.longestOutageUs === null ? null : this.longestOutageUs / 1000;
  }

  request(event: RequestEvent): void {
    if (this.cluster.threadsIn.waiting === 0) this.waitingSinceUs = event.atUs;
  }

  enter(event: EnterEvent): void {
    const { nodes, lastEnterUs, lastExitUs } = this.cluster;
    const waitUs = Math.max(0, event.atUs - nodes[event.node].threads[event.thread].sinceUs);
    // The histogram has no bucket for 0.
    this.waitsUs.record(waitUs + 1);
    this.longestWaitUs = Math.max(this.longestWaitUs, waitUs);

    const { firstFiringUs } = this.faults;
    if (firstFiringUs === null) return;
    const outageUs = event.atUs - Math.max(firstFiringUs, lastEnterUs, lastExitUs, this.waitingSinceUs);
    this.longestOutageUs = Math.max(this.longestOutageUs ?? 0, outageUs);
  }
}
