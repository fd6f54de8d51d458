// Trace in, result out. It keeps counts and a short memory, never the trace.
import type { DownEvent, EndEvent, TraceEvent, TraceHeader } from '../../shared/trace/events.ts';
import { nodeName, round } from '../../shared/util/format.ts';
import type { Verdict } from '../../shared/verdict.ts';
import { ClusterState, entriesOf } from './cluster-state.ts';
import { ExclusionJudge } from './exclusion.ts';
import { FaultLog } from './fault-log.ts';
import { Handovers } from './handover.ts';
import { IntegrityJudge } from './integrity.ts';
import { ProgressJudge } from './progress.ts';
import type { RunResult } from './result.ts';
import { Timing } from './timing.ts';
import { Traffic } from './traffic.ts';

export class Judge {
  readonly cluster: ClusterState;
  readonly traffic: Traffic;
  private readonly faults: FaultLog;
  private readonly exclusion: ExclusionJudge;
  private readonly integrity: IntegrityJudge;
  private readonly progress: ProgressJudge;
  private readonly timing: Timing;
  private readonly handovers: Handovers;
  private readonly unplannedDeaths: DownEvent[] = [];
  private regenerations = 0;
  private end: EndEvent | null = null;

  constructor(readonly header: TraceHeader) {
    const { scenario } = header;
    this.cluster = new ClusterState(scenario.nodes, scenario.threads);
    this.traffic = new Traffic(scenario.nodes);
    this.faults = new FaultLog(scenario.faults);
    this.exclusion = new ExclusionJudge(this.cluster, this.faults, scenario.localLock);
    this.integrity = new IntegrityJudge(this.cluster, this.faults);
    this.progress = new ProgressJudge(scenario, this.cluster, this.faults);
    this.timing = new Timing(this.cluster, this.faults);
    this.handovers = new Handovers(scenario, this.cluster);
  }

  /** When safety was first broken, if it was. */
  get firstViolationUs(): number | null {
    return this.exclusion.firstViolationUs ?? this.integrity.firstViolationUs;
  }

  observe(event: TraceEvent): void {
    switch (event.kind) {
      case 'send':
        return this.traffic.sent(event);
      case 'receive':
        this.exclusion.delivered(event.fence);
        this.faults.received(event);
        return this.traffic.received(event);
      case 'request':
        this.timing.request(event);
        this.handovers.request(event);
        break;
      case 'enter':
        this.progress.stall = null;
        this.timing.enter(event);
        this.handovers.enter(event);
        this.exclusion.enter(event);
        break;
      case 'exit':
        this.exclusion.exit(event);
        this.integrity.exit(event);
        this.handovers.exit(event);
        break;
      default:
        this.observeRare(event);
    }
    this.cluster.observe(event);
  }

  /** Before the trace's `end` event, this is the verdict so far. */
  result(out: string | null): RunResult {
    const { header, cluster, traffic, faults, exclusion, integrity, timing, end } = this;
    const progress = this.progress.judge(end);
    const lostUpdates = integrity.explanation(end?.counter ?? null);
    const safety = (isViolated: boolean): Verdict => {
      if (isViolated) return 'violated';
      return end?.ending === 'failed' ? 'unknown' : 'holds';
    };
    const perEntry = (amount: number): number => (cluster.entries === 0 ? 0 : round(amount / cluster.entries, 4));
    return {
      format: 1,
      scenario: header.scenario,
      properties: {
        exclusion: safety(exclusion.violations > 0),
        progress: progress.verdict,
        integrity: safety(lostUpdates.length > 0),
        ...(progress.eventualEntry && { eventualEntry: progress.eventualEntry }),
      },
      explanation: [...new Set([...exclusion.explanation, ...lostUpdates, ...progress.explanation])],
      warnings: [
        ...this.unplannedDeaths.map(({ detail }) => detail),
        ...(end === null ? [] : [...faults.warnings(), ...this.progress.warnings()]),
      ],
      ending: end?.ending ?? 'stopped',
      entries: cluster.entries,
      entriesPerSecond: round((cluster.entries * 1e6) / Math.max(cluster.lastExitUs, 1), 1),
      waitMs: timing.waitMs,
      syncDelay: this.handovers.syncDelay,
      fairness: this.handovers.fairness,
      messages: {
        total: traffic.total,
        perEntry: perEntry(traffic.total),
        byType: traffic.byType,
        overhead: traffic.overhead + (end?.membershipMessages ?? 0),
      },
      formula: header.protocol.formula,
      bytesPerEntry: perEntry(traffic.bytes),
      faults: faults.summary(),
      cuts: faults.cuts(header.scenario.nodes),
      recoveryMs: progress.verdict === 'violated' ? null : timing.recoveryMs,
      epochs: cluster.epochs.map(({ epoch, atUs, members, evicted }) => ({
        epoch,
        atMs: atUs / 1000,
        members: members.map(nodeName),
        evicted: evicted.map(({ node }) => nodeName(node)),
      })),
      regenerations: this.regenerations,
      resource: { writes: integrity.writes, value: end?.counter ?? integrity.writes, refused: integrity.refused },
      nodes: cluster.nodes.map((node) => ({ id: nodeName(node.id), pid: node.pid, entries: entriesOf(node) })),
      out,
    };
  }

  private observeRare(event: TraceEvent): void {
    switch (event.kind) {
      case 'mishap':
        this.traffic.mishap(event);
        return this.faults.fired(event);
      case 'down':
        if (event.fault === null) this.unplannedDeaths.push(event);
        this.traffic.forget(event.node);
        this.exclusion.endSections(event.node, event.atUs);
        return this.faults.fired(event);
      case 'up':
        if (event.incarnation === 0) return;
        this.traffic.forget(event.node);
        return this.faults.returned(event.node, 'down', event.atUs);
      case 'thread-down':
        this.exclusion.exit(event);
        return this.faults.fired(event);
      case 'pause':
        return this.faults.fired(event);
      case 'resume':
        return this.faults.returned(event.node, 'pause', event.atUs);
      case 'fault':
        return this.faults.switched(event);
      case 'epoch':
        for (const { node } of event.evicted) this.exclusion.endSections(node, event.atUs);
        return;
      case 'finish':
        return this.handovers.finish();
      case 'regenerated':
        this.regenerations++;
        return this.faults.regenerated(event.token);
      case 'stall':
        this.progress.stall = event;
        return;
      case 'loop':
        this.progress.loop = event;
        return;
      case 'end':
        this.end = event;
    }
  }
}
