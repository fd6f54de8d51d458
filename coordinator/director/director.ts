// The coordinator's part in a run, the same on every engine: it starts the load, answers the nodes' reports,
// and ends the run. No protocol message passes through it.
import { after } from '../../shared/clock.ts';
import { Authority, tickMs } from '../../shared/recovery/authority.ts';
import type { Order, Report } from '../../shared/runtime/control.ts';
import type { Ending } from '../../shared/trace/events.ts';
import type { EngineListener } from '../engines/engine.ts';
import type { NodeState, ThreadState } from '../judge/cluster-state.ts';
import type { Conductor } from './conductor.ts';
import type { Counter } from './counter.ts';
import { FaultSchedule } from './fault-schedule.ts';
import { settleWithResends } from './settle.ts';
import type { Stage } from './stage.ts';
import { Watchdog } from './watchdog.ts';

export class Director implements EngineListener {
  readonly faults: FaultSchedule;
  private readonly conductor: Conductor;
  private readonly watchdog: Watchdog;
  readonly authority: Authority | null;
  private automatic: boolean;
  private gate: Extract<Order, { kind: 'gate' }> = { kind: 'gate', messages: false, timers: false };
  private membershipMessages = 0;
  private outcome: { ending: Ending; detail: string } | null = null;

  constructor(
    readonly stage: Stage,
    /** Whether the protocol's tokens travel even when nobody asks. */
    readonly circulates: boolean,
    private readonly counter: Counter,
    createConductor: (director: Director) => Conductor,
  ) {
    this.faults = new FaultSchedule(stage, () => {
      for (const { id } of stage.cluster.nodes) this.setTrap(id);
    });
    this.watchdog = new Watchdog(stage, this.faults, {
      isOccupied: () => this.hasEnded || this.conductor.busy,
      isAutomatic: () => this.automatic,
      stalled: () => (this.conductor.stalled ? this.conductor.stalled() : this.end('stalled')),
      failed: (message) => this.failed(message),
    });
    this.authority = stage.plan.recovery === 'regroup' ? this.createAuthority() : null;
    this.conductor = createConductor(this);
    this.automatic = this.conductor.automatic;
  }

  get hasEnded(): boolean {
    return this.outcome !== null;
  }

  begin(pids: (number | null)[]): void {
    const { stage, faults } = this;
    for (const [node, pid] of pids.entries()) stage.recordAtOnce({ kind: 'up', node, incarnation: 0, pid });
    for (const fault of stage.plan.faults) faults.add(fault);
    for (const { id } of stage.cluster.nodes) if (!faults.isDying(id)) this.start(id);
    this.conductor.review();
    this.scheduleTick();
  }

  /** Ends the run once the messages that its last exit caused have been handled. */
  finish(ending: Ending = 'finished'): void {
    if (this.circulates || this.hasEnded) this.end(ending);
    else settleWithResends(this.stage, () => this.end(ending));
  }

  /** Only the first call counts. */
  end(ending: Ending, detail = ''): void {
    if (this.outcome !== null) return;
    this.outcome = { ending, detail };
    this.stage.engine.stop();
  }

  /** Closes the trace, once the engine has stopped. */
  conclude(): void {
    const { stage, outcome, membershipMessages } = this;
    if (outcome === null) throw new Error('the engine stopped before the run had ended');
    stage.abandonInspections();
    stage.recordAtOnce({ kind: 'end', node: -1, ...outcome, counter: stage.engine.counterValue(), membershipMessages });
  }

  setAutomatic(on: boolean): void {
    this.automatic = on;
    this.stage.orderAll({ kind: 'automatic', on });
  }

  /** May be called before `begin`; it holds for nodes that restart later too. */
  setGate(messages: boolean, timers: boolean): void {
    this.gate = { kind: 'gate', messages, timers };
    this.stage.orderAll(this.gate);
  }

  setPace(pace: Stage['pace']): void {
    this.stage.pace = pace;
    this.stage.orderAll({ kind: 'pace', ...pace });
    this.authority?.expectLatency(this.stage.plan.usualDelayMs + pace.toleratedMs);
  }

  /** Null when there is no limit but the duration. */
  entriesLeft(thread: ThreadState): number | null {
    const { plan, clock } = this.stage;
    if (plan.durationMs !== null && clock.now() >= plan.durationMs) return 0;
    return plan.entries === null ? null : Math.max(0, plan.entries - thread.entries);
  }

  awaitsRestart(node: NodeState): boolean {
    return this.faults.willRestart(node.id) && node.threads.some((thread) => this.entriesLeft(thread) !== 0);
  }

  report(node: number, report: Report): void {
    const { stage, faults, counter, conductor } = this;
    if (this.hasEnded) return;
    switch (report.kind) {
      case 'rested':
        return this.review();
      case 'claim':
        return faults.claim(node, report.index);
      case 'checkpoint':
        return faults.reached(report.entries, node);
      case 'trapped':
        if (faults.trapped(node, report.thread)) return;
        if (conductor.trapped) return conductor.trapped(node, report.thread, report.fence);
        return stage.order(node, { kind: 'proceed', thread: report.thread });
      case 'status':
        return stage.answered(node, report.ticket, report.status);
      case 'membership':
        this.membershipMessages++;
        return this.authority?.receive(node, report.report);
      case 'read':
        return stage.order(node, { kind: 'resource', ticket: report.ticket, value: counter.read(report.fence) });
      case 'write': {
        const value = counter.write(report.fence, report.value);
        return stage.order(node, { kind: 'resource', ticket: report.ticket, value });
      }
      case 'failed':
        return this.failed(report.message);
    }
  }

  up(node: number, incarnation: number, pid: number | null): void {
    if (this.hasEnded) return;
    this.stage.record({ kind: 'up', node, incarnation, pid });
    this.faults.brief(node);
    this.start(node);
    this.authority?.restarted(node);
    this.review();
  }

  down(node: number, detail: string): void {
    if (this.hasEnded) return;
    this.faults.died(node, detail);
    this.authority?.died(node);
    this.stage.excuseAbsent();
    this.review();
  }

  failed(message: string): void {
    this.end('failed', message);
  }

  private start(node: number): void {
    const { stage } = this;
    this.setTrap(node);
    stage.order(node, this.gate);
    if (stage.pace.toleratedMs > 0) stage.order(node, { kind: 'pace', ...stage.pace });
    const entries = stage.cluster.nodes[node].threads.map((thread) => this.entriesLeft(thread));
    stage.order(node, { kind: 'start', entries, automatic: this.automatic });
  }

  private setTrap(node: number): void {
    this.stage.order(node, { kind: 'trap', on: this.conductor.trapped !== undefined || this.faults.traps(node) });
  }

  private review(): void {
    this.stage.engine.sync();
    if (!this.hasEnded) this.conductor.review();
  }

  private scheduleTick(): void {
    after(this.stage.clock, tickMs, () => {
      if (this.hasEnded) return;
      this.scheduleTick();
      this.authority?.tick();
      this.review();
      // Fences undercount the entries of a broken protocol or a dead node, so the trace has the last word.
      this.faults.reached(this.stage.cluster.entries, null);
      this.stage.excuseAbsent();
      this.watchdog.tick();
    });
  }

  private createAuthority(): Authority {
    const { stage } = this;
    return new Authority(stage.plan.nodes, stage.plan.usualDelayMs, {
      order: (node, order) => {
        this.membershipMessages++;
        if (!this.conductor.holdsBack?.(node, order)) stage.order(node, { kind: 'membership', order });
      },
      begin: (epoch) => {
        this.counter.epoch = epoch.epoch;
        stage.record({ kind: 'epoch', node: -1, ...epoch });
      },
    });
  }
}
