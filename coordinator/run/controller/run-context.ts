import type { Command } from '../../../shared/control/control-messages.ts';
import type { Plan } from '../../../shared/scenario/plan.ts';
import { type Clock, microseconds } from '../../../shared/time/clock.ts';
import type { TraceEvent } from '../../../shared/trace/events.ts';
import type { NodeStatus } from '../../../shared/trace/node-status.ts';
import type { Recorder } from '../../../shared/trace/recorder.ts';
import type { Engine } from '../../engines/core/engine.ts';
import { type ClusterState, isRunning } from '../../judge/cluster-state.ts';
import type { Judge } from '../../judge/judge.ts';
import type { Traffic } from '../../judge/traffic.ts';

type Unstamped<Event = TraceEvent> = Event extends unknown ? Omit<Event, 'atUs'> : never;

interface Inspection {
  statuses: (NodeStatus | null)[];
  awaited: Set<number>;
  done(statuses: (NodeStatus | null)[]): void;
}

/** What the parts of the controller work with: the engine, and the cluster as the trace shows it. */
export class RunContext {
  readonly clock: Clock;
  readonly cluster: ClusterState;
  readonly traffic: Traffic;
  readonly isClient: boolean;
  /** How much the user has slowed the links, and how much of that recovery allows for. */
  addedDelay: { delayMs: number; toleratedMs: number } = { delayMs: 0, toleratedMs: 0 };
  private tickets = 0;
  private readonly inspections = new Map<number, Inspection>();

  constructor(
    readonly plan: Plan,
    readonly engine: Engine,
    private readonly recorder: Recorder,
    judge: Judge,
  ) {
    this.clock = engine.clock;
    this.cluster = judge.cluster;
    this.traffic = judge.traffic;
    this.isClient = judge.header.protocol.client ?? false;
  }

  /** Messages that will arrive unless something changes: a paused node reads none. */
  get inFlight(): number {
    let count = 0;
    for (const node of this.cluster.nodes) if (isRunning(node)) count += this.traffic.inFlightTo(node.id);
    return count;
  }

  /** The nodes that owe an answer to an inspection. */
  get unanswering(): number[] {
    return [...new Set([...this.inspections.values()].flatMap(({ awaited }) => [...awaited]))];
  }

  send(node: number, command: Command): void {
    if (this.cluster.nodes[node].up) this.engine.send(node, command);
  }

  broadcast(command: Command): void {
    for (const { id } of this.cluster.nodes) this.send(id, command);
  }

  /** Records an event after all that the nodes have traced so far. */
  record(event: Unstamped): void {
    this.engine.sync();
    this.recordAtOnce(event);
  }

  recordAtOnce(event: Unstamped): void {
    this.recorder.add({ ...event, atUs: microseconds(this.clock.now()) });
  }

  /** Asks every running node for its status. When `done` is called, the trace is as fresh as the answers. */
  inspect(detailed: boolean, done: Inspection['done']): void {
    const ticket = ++this.tickets;
    const awaited = new Set(this.cluster.nodes.filter(isRunning).map(({ id }) => id));
    this.inspections.set(ticket, { statuses: this.cluster.nodes.map(() => null), awaited, done });
    for (const node of awaited) this.send(node, { kind: 'inspect', ticket, detailed });
    if (awaited.size === 0) this.clock.at(this.clock.now(), () => this.conclude(ticket));
  }

  answered(node: number, ticket: number, status: NodeStatus): void {
    const inspection = this.inspections.get(ticket);
    if (!inspection?.awaited.delete(node)) return;
    inspection.statuses[node] = status;
    this.conclude(ticket);
  }

  /** Stops waiting for the nodes that have died or been paused since they were asked. */
  dropUnreachable(): void {
    for (const [ticket, { awaited }] of [...this.inspections]) {
      for (const node of awaited) if (!isRunning(this.cluster.nodes[node])) awaited.delete(node);
      this.conclude(ticket);
    }
  }

  /** At the run's end, so that nobody waits for answers that cannot come. */
  abandonInspections(): void {
    for (const { awaited } of this.inspections.values()) awaited.clear();
    this.dropUnreachable();
  }

  private conclude(ticket: number): void {
    const inspection = this.inspections.get(ticket);
    if (inspection === undefined || inspection.awaited.size > 0) return;
    this.inspections.delete(ticket);
    this.engine.sync();
    inspection.done(inspection.statuses);
  }
}
