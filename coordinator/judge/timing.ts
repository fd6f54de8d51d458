import type { EnterEvent, RequestEvent } from '../../shared/trace/events.ts';
import type { ClusterState } from './cluster-state.ts';
import { Durations } from './durations.ts';
import type { FaultLog } from './fault-log.ts';
import type { RunResult } from './result.ts';

/** Waits, and the time to recovery. It sees each event before the cluster's state does. */
export class Timing {
  private readonly waits = new Durations();
  private waitingSinceUs = 0;
  private longestOutageUs: number | null = null;

  constructor(
    private readonly cluster: ClusterState,
    private readonly faults: FaultLog,
  ) {}

  get waitMs(): RunResult['waitMs'] {
    const { waits } = this;
    return { p50: waits.percentileUs(50) / 1000, p99: waits.percentileUs(99) / 1000, max: waits.longestUs / 1000 };
  }

  get recoveryMs(): number | null {
    return this.longestOutageUs === null ? null : this.longestOutageUs / 1000;
  }

  request(event: RequestEvent): void {
    if (this.cluster.threadsIn.waiting === 0) this.waitingSinceUs = event.atUs;
  }

  enter(event: EnterEvent): void {
    const { nodes, lastEnterUs, lastExitUs } = this.cluster;
    this.waits.add(event.atUs - nodes[event.node].threads[event.thread].sinceUs);

    const { firstFiringUs } = this.faults;
    if (firstFiringUs === null) return;
    const outageUs = event.atUs - Math.max(firstFiringUs, lastEnterUs, lastExitUs, this.waitingSinceUs);
    this.longestOutageUs = Math.max(this.longestOutageUs ?? 0, outageUs);
  }
}
