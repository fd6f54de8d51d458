// Reads a trace and gives its result. It keeps counts and the latest events, never the whole trace.
import { isProtocolFile } from '../../shared/protocols/catalogue.ts';
import { type Plan, planOf } from '../../shared/scenario/plan.ts';
import type { DownEvent, EndEvent, Ending, TraceEvent, TraceHeader } from '../../shared/trace/events.ts';
import { nodeName, round } from '../../shared/util/format.ts';
import type { Verdict } from '../../shared/verdict.ts';
import { type Blame, Causes } from './causes.ts';
import { ClientLog } from './client-log.ts';
import { ClusterState, entriesOf } from './cluster-state.ts';
import { Duplicates } from './duplicates.ts';
import type { ExclusionJudge } from './exclusion.ts';
import { FaultLog } from './fault-log.ts';
import { FenceJudge } from './fences.ts';
import { Handovers } from './handover.ts';
import { IntegrityJudge } from './integrity.ts';
import { OverlapJudge } from './overlap.ts';
import { Overload, overloadWarning } from './overload.ts';
import { ProgressJudge } from './progress.ts';
import type { RunResult } from './result.ts';
import { Starvation } from './starvation.ts';
import { Timing } from './timing.ts';
import { TokenOrderJudge } from './token-order.ts';
import { Traffic } from './traffic.ts';
import { unfiredWarnings } from './unfired.ts';

/** What is known of the cause of each violation, and of the failure that ended the run. */
export type Blames = Partial<Record<keyof RunResult['properties'] | 'failure', Blame>>;

export interface JudgeOptions {
  /** The plan of the header's scenario, if the caller has made it already. */
  plan?: Plan;
  /** Warnings about the protocol's file, which the result repeats. */
  warnings?: readonly string[];
  /** Told when the run should end at once, because duplicated messages multiply. */
  onMultiplying?(message: string): void;
}

export class Judge {
  readonly cluster: ClusterState;
  readonly traffic: Traffic;
  readonly exclusion: ExclusionJudge;
  /** How many events it has seen. */
  events = 0;
  private readonly faults: FaultLog;
  private readonly duplicates: Duplicates;
  private readonly integrity: IntegrityJudge;
  private readonly tokenOrder: TokenOrderJudge;
  private readonly progress: ProgressJudge;
  private readonly starvation: Starvation;
  private readonly overload: Overload;
  private readonly timing: Timing;
  private readonly handovers: Handovers;
  private readonly client: ClientLog | null;
  private readonly unplannedDeaths: DownEvent[] = [];
  private regenerations = 0;
  private invariant: Verdict | undefined;
  private end: EndEvent | null = null;

  constructor(
    readonly header: TraceHeader,
    private readonly options: JudgeOptions = {},
  ) {
    const { scenario, protocol } = header;
    const plan = options.plan ?? planOf(scenario);
    const cluster = new ClusterState(scenario.nodes, scenario.threads);
    const faults = new FaultLog(scenario.faults, plan.faults);
    const culprit = (holder: number, intruder: number): string => {
      if (holder === intruder && scenario.threads > 1) return `the local lock (${scenario.localLock})`;
      return protocol.client ? 'the client' : 'the protocol';
    };
    this.cluster = cluster;
    this.faults = faults;
    this.traffic = new Traffic(scenario.nodes);
    this.duplicates = new Duplicates(scenario.nodes, faults, this.traffic, (text) => options.onMultiplying?.(text));
    const client = protocol.client ? new ClientLog(scenario) : null;
    this.client = client;
    this.exclusion = protocol.timed
      ? new OverlapJudge(scenario.engine, cluster, faults, culprit, client)
      : new FenceJudge(cluster, faults, culprit, isProtocolFile(scenario.protocol) && !scenario.steps);
    this.integrity = new IntegrityJudge(cluster, faults);
    this.tokenOrder = new TokenOrderJudge(scenario, cluster, faults);
    this.progress = new ProgressJudge(header, cluster, faults);
    this.starvation = new Starvation(plan, cluster, faults);
    this.overload = new Overload(scenario, faults);
    this.timing = new Timing(cluster, faults, scenario);
    this.handovers = new Handovers(plan, cluster);
  }

  /** When safety was first broken, if it was. */
  get firstViolationUs(): number | null {
    return this.exclusion.firstViolationUs ?? this.integrity.firstViolationUs ?? this.tokenOrder.firstViolationUs;
  }

  observe(event: TraceEvent): void {
    this.events++;
    this.client?.observe(event);
    switch (event.kind) {
      case 'send':
        this.traffic.sent(event);
        this.faults.sent(event);
        this.duplicates.sent(event);
        return this.handovers.sent(event);
      case 'receive':
        this.traffic.received(event);
        this.exclusion.delivered(event.fence);
        this.duplicates.received(event);
        this.handovers.received(event);
        break;
      case 'request':
        this.timing.request(event);
        this.handovers.request(event);
        this.starvation.request(event);
        this.overload.observe(event);
        break;
      case 'enter':
        this.progress.entered();
        this.timing.enter(event);
        this.handovers.enter(event);
        this.starvation.enter(event);
        this.exclusion.enter(event);
        if (event.token !== undefined) this.tokenOrder.enter({ ...event, token: event.token });
        break;
      case 'exit':
        this.progress.stall = null;
        this.exclusion.end(event.node, event.thread, { how: 'exit', atUs: event.atUs, event });
        this.integrity.exit(event);
        this.timing.exit(event);
        this.handovers.exit(event);
        break;
      default:
        this.observeRare(event);
    }
    this.cluster.observe(event);
  }

  /** Before the trace's `end` event, this is the verdict so far. */
  result(out: string | null, blames: Blames = {}): RunResult {
    const { header, cluster, traffic, faults, exclusion, integrity, tokenOrder, timing, invariant, client, end } = this;
    const causesOf = (name: keyof Blames): Causes => new Causes(faults, blames[name]);
    const progress = this.progress.judge(end, causesOf('progress'), blames.failure && causesOf('failure'));
    const ending: Ending = progress.ending ?? end?.ending ?? 'stopped';
    // Where two were inside at once, that is the cause of the lost update, and it has its own explanation.
    const lostUpdates = integrity.explain(end?.counter ?? null, exclusion.hasOverlap ? null : causesOf('integrity'));
    const safety = (verdict: Verdict): Verdict => (verdict === 'holds' && ending === 'failed' ? 'unknown' : verdict);
    const perEntry = (amount: number): number => (cluster.entries === 0 ? 0 : round(amount / cluster.entries, 4));
    const overload = progress.verdict === 'violated' ? undefined : this.overload.summary;
    const explanation = [
      ...exclusion.explain(causesOf('exclusion')),
      ...lostUpdates,
      ...tokenOrder.explain(causesOf('tokenOrder')),
      ...(invariant === 'violated' ? ["The protocol's invariant does not hold after these steps."] : []),
      ...progress.explanation,
      ...(client && progress.verdict === 'violated' ? client.explainStall() : []),
    ];
    return {
      format: 1,
      scenario: header.scenario,
      properties: {
        exclusion: safety(exclusion.verdict),
        progress: progress.verdict,
        integrity: safety(lostUpdates.length > 0 ? 'violated' : 'holds'),
        ...(progress.eventualEntry && { eventualEntry: progress.eventualEntry }),
        ...(tokenOrder.verdict && { tokenOrder: safety(tokenOrder.verdict) }),
        ...(invariant && { invariant }),
      },
      explanation: [...new Set(explanation)],
      warnings: [
        ...(this.options.warnings ?? []),
        ...this.unplannedDeaths.map(({ detail }) => detail),
        ...(end === null ? [] : [...unfiredWarnings(faults, cluster, end.atUs), ...this.progress.warnings()]),
        ...this.starvation.warnings(progress.verdict !== 'violated'),
        ...(overload ? [overloadWarning(header.scenario, overload, timing.entriesPerSecond)] : []),
      ],
      ending,
      entries: cluster.entries,
      ...(cluster.lost > 0 && { lost: cluster.lost }),
      entriesPerSecond: timing.entriesPerSecond,
      waitMs: timing.waitMs,
      ...(overload && { overload }),
      syncDelay: this.handovers.syncDelay,
      fairness: this.handovers.fairness,
      messages: {
        total: traffic.total,
        perEntry: perEntry(traffic.total),
        byType: traffic.byType,
        overhead: traffic.overhead + (end?.membershipMessages ?? traffic.membership),
      },
      ...(client && { client: client.summary(cluster.entries) }),
      formula: header.protocol.formula,
      bytesPerEntry: perEntry(traffic.bytes),
      faults: faults.summary(),
      cuts: client ? faults.serverCuts() : faults.cuts(header.scenario.nodes),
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
    const { faults, exclusion, traffic } = this;
    const { node, atUs } = event;
    switch (event.kind) {
      case 'mishap':
        traffic.linkFault(event);
        if (event.what === 'duplicated') this.duplicates.made(event);
        return faults.fired(event);
      case 'down':
        if (event.fault === null) this.unplannedDeaths.push(event);
        traffic.forget(node);
        // A server can pass the lock on before the death is noticed, so the section ends with the kill.
        if (event.fault === null) exclusion.end(node, null, { how: 'died', atUs });
        else exclusion.end(node, null, { how: 'killed', atUs: faults.lastStartUs(event.fault) ?? atUs });
        return faults.fired(event);
      case 'up':
        if (event.incarnation === 0) return;
        traffic.forget(node);
        return faults.returned(node, 'down', atUs);
      case 'thread-down':
        exclusion.end(node, event.thread, { how: 'killed', atUs: faults.lastStartUs(event.fault) ?? atUs });
        return faults.fired(event);
      case 'lost':
        return exclusion.end(node, event.thread, { how: 'lost', atUs });
      case 'pause':
        return faults.fired(event);
      case 'resume':
        return faults.returned(node, 'pause', atUs);
      case 'clock':
        return event.fault === null ? undefined : faults.fired(event);
      case 'server':
        return faults.serverChanged(event);
      case 'fault':
        return faults.switched(event);
      case 'epoch':
        for (const evicted of event.evicted) exclusion.end(evicted.node, null, { how: 'evicted', atUs });
        return;
      case 'finish':
        this.overload.observe(event);
        return this.handovers.finish();
      case 'regenerated':
        this.regenerations++;
        return faults.regenerated(event.token);
      case 'stall':
        this.progress.stall = event;
        return;
      case 'loop':
        this.progress.loop = event;
        return;
      case 'invariant':
        this.invariant = event.holds && this.invariant !== 'violated' ? 'holds' : 'violated';
        return;
      case 'end':
        this.end = event;
        return exclusion.conclude();
    }
  }
}
