import type { Scenario } from '../../shared/scenario/scenario.ts';
import type { EnterEvent, ExitEvent, RequestEvent } from '../../shared/trace/events.ts';
import { round } from '../../shared/util/format.ts';
import { readDurationMs } from '../../shared/util/value-readers.ts';
import type { ClusterState } from './cluster-state.ts';
import { Durations } from './durations.ts';
import type { FaultLog } from './fault-log.ts';
import type { RunResult } from './result.ts';

/** Says how long each entry was waited for, counted from the arrival of its request. */
export class WaitClock {
  readonly warmupUs: number;
  private readonly arrivalsUs: Float64Array;

  constructor(private readonly scenario: Scenario) {
    this.warmupUs = 1000 * readDurationMs(scenario.warmup ?? 0);
    this.arrivalsUs = new Float64Array(scenario.nodes * scenario.threads);
  }

  request({ node, thread, atUs, arrivedUs }: RequestEvent): void {
    this.arrivalsUs[node * this.scenario.threads + thread] = arrivedUs ?? atUs;
  }

  /** Gives null for a request that arrived during the warm-up. */
  waitUs({ node, thread, atUs }: EnterEvent): number | null {
    const arrivalUs = this.arrivalsUs[node * this.scenario.threads + thread];
    return this.warmupUs > 0 && arrivalUs < this.warmupUs ? null : atUs - arrivalUs;
  }
}

/** Measures waits, throughput and the time to recovery. It sees each event before the cluster's state does. */
export class Timing {
  private readonly waits = new Durations();
  private readonly clock: WaitClock;
  private warmupEntries = 0;
  private waitingSinceUs = 0;
  private longestOutageUs: number | null = null;

  constructor(
    private readonly cluster: ClusterState,
    private readonly faults: FaultLog,
    scenario: Scenario,
  ) {
    this.clock = new WaitClock(scenario);
  }

  get waitMs(): RunResult['waitMs'] {
    const { waits } = this;
    return {
      p50: waits.percentileUs(50) / 1000,
      mean: round(waits.totalUs / Math.max(1, waits.count) / 1000, 3),
      p99: waits.percentileUs(99) / 1000,
      max: waits.longestUs / 1000,
    };
  }

  get entriesPerSecond(): number {
    const { entries, lastExitUs } = this.cluster;
    return round(((entries - this.warmupEntries) * 1e6) / Math.max(lastExitUs - this.clock.warmupUs, 1), 1);
  }

  get recoveryMs(): number | null {
    return this.longestOutageUs === null ? null : this.longestOutageUs / 1000;
  }

  request(event: RequestEvent): void {
    this.clock.request(event);
    if (this.cluster.threadsIn.waiting === 0) this.waitingSinceUs = event.atUs;
  }

  exit({ atUs }: ExitEvent): void {
    if (atUs < this.clock.warmupUs) this.warmupEntries++;
  }

  enter(event: EnterEvent): void {
    const { lastEnterUs, lastExitUs } = this.cluster;
    const waitUs = this.clock.waitUs(event);
    if (waitUs !== null) this.waits.add(waitUs);

    const { firstFiringUs } = this.faults;
    if (firstFiringUs === null) return;
    const outageUs = event.atUs - Math.max(firstFiringUs, lastEnterUs, lastExitUs, this.waitingSinceUs);
    this.longestOutageUs = Math.max(this.longestOutageUs ?? 0, outageUs);
  }
}

const compilingSeconds = 2;
/** In a longer run than this, the slow start changes the throughput by less than a tenth. */
const shortRunSeconds = 20;

/** A caveat for the timings of a short run on real processes, or null if they need none. */
export function coldStartNote({ scenario, entries, entriesPerSecond }: RunResult): string | null {
  if (scenario.engine === 'sim' || scenario.steps || scenario.warmup !== undefined) return null;
  if (entries === 0 || entries >= shortRunSeconds * entriesPerSecond) return null;
  return `Real processes are slow for their first ${compilingSeconds} s, while V8 compiles the code. For steady timings, add --warmup ${compilingSeconds}s --duration 5s.`;
}
