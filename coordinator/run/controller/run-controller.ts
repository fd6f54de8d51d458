// The coordinator's part in a run, the same on every engine: it starts the load, answers the nodes' messages,
// and ends the run. No message of the protocol passes through it.

import type { Command, NodeMessage } from '../../../shared/control/control-messages.ts';
import { MembershipService, tickMs } from '../../../shared/membership/membership-service.ts';
import type { LoadedProtocol } from '../../../shared/protocols/loaded-protocol.ts';
import { entriesPerThread } from '../../../shared/scenario/plan.ts';
import { after } from '../../../shared/time/clock.ts';
import type { Ending } from '../../../shared/trace/events.ts';
import type { EngineListener } from '../../engines/core/engine.ts';
import type { FencedCounter } from '../../engines/core/fenced-counter.ts';
import type { NodeState, ThreadState } from '../../judge/cluster-state.ts';
import { FaultSchedule } from './fault-schedule.ts';
import { leaseTimesOf } from './lease-timeout.ts';
import type { LoadDriver } from './load-driver.ts';
import { awaitQuiescenceWithResends } from './quiescence.ts';
import type { RunContext } from './run-context.ts';
import { Watchdog } from './watchdog.ts';

export class RunController implements EngineListener {
  readonly faults: FaultSchedule;
  /** Whether the protocol's tokens travel even when nobody asks. */
  readonly circulates: boolean;
  private readonly driver: LoadDriver;
  private readonly watchdog: Watchdog;
  readonly membership: MembershipService | null;
  private automatic: boolean;
  private hold: Extract<Command, { kind: 'hold-delivery' }> = { kind: 'hold-delivery', messages: false, timers: false };
  private outcome: { ending: Ending; detail: string } | null = null;
  private livelock = false;

  constructor(
    readonly context: RunContext,
    protocol: LoadedProtocol,
    private readonly counter: FencedCounter,
    createDriver: (controller: RunController) => LoadDriver,
  ) {
    this.circulates = protocol.circulates ?? false;
    this.faults = new FaultSchedule(context, () => {
      for (const { id } of context.cluster.nodes) this.setBreakpoint(id);
    });
    this.watchdog = new Watchdog(context, this.faults, leaseTimesOf(protocol, context.plan), {
      isOccupied: () => this.hasEnded || this.driver.busy,
      isAutomatic: () => this.automatic,
      stalled: () => (this.driver.stalled ? this.driver.stalled() : this.end('stalled')),
      failed: (message) => this.failed(message),
    });
    this.membership = context.plan.recovery === 'regroup' ? this.createMembershipService() : null;
    this.driver = createDriver(this);
    this.automatic = this.driver.automatic;
  }

  get hasEnded(): boolean {
    return this.outcome !== null;
  }

  begin(pids: (number | null)[]): void {
    const { context, faults } = this;
    for (const [node, pid] of pids.entries()) context.recordAtOnce({ kind: 'up', node, incarnation: 0, pid });
    for (const fault of context.plan.faults) faults.add(fault);
    for (const { id } of context.cluster.nodes) if (!faults.isDying(id)) this.start(id);
    this.driver.review();
    this.scheduleTick();
  }

  /** Ends the run once the messages that its last exit caused have been handled. */
  finish(ending: Ending = 'finished'): void {
    if (this.circulates || this.hasEnded) this.end(ending);
    else awaitQuiescenceWithResends(this.context, () => this.end(ending));
  }

  /** Only the first call counts. */
  end(ending: Ending, detail = ''): void {
    if (this.outcome !== null) return;
    this.outcome = { ending, detail };
    this.context.engine.stop();
  }

  /** Closes the trace, once the engine has stopped. */
  conclude(): void {
    const { context, outcome } = this;
    if (outcome === null) throw new Error('the engine stopped before the run had ended');
    context.abandonInspections();
    context.recordAtOnce({
      kind: 'end',
      node: -1,
      ...outcome,
      ...(this.livelock && { livelock: true }),
      counter: context.engine.counterValue(),
      membershipMessages: context.traffic.membership,
    });
  }

  setAutomatic(on: boolean): void {
    this.automatic = on;
    this.context.broadcast({ kind: 'automatic', on });
  }

  /** May be called before `begin`; it holds for nodes that restart later too. */
  holdDelivery(messages: boolean, timers: boolean): void {
    this.hold = { kind: 'hold-delivery', messages, timers };
    this.context.broadcast(this.hold);
  }

  setDelay(delay: RunContext['addedDelay']): void {
    this.context.addedDelay = delay;
    this.context.broadcast({ kind: 'set-delay', ...delay });
    this.membership?.expectLatency(this.context.plan.usualDelayMs + delay.toleratedMs);
  }

  /** Null when there is no limit but the duration. */
  entriesLeft(thread: ThreadState, node = 0): number | null {
    const { plan, clock } = this.context;
    if (plan.durationMs !== null && clock.now() >= plan.durationMs) return 0;
    const share = entriesPerThread(plan, node);
    return share === null ? null : Math.max(0, share - thread.entries);
  }

  awaitsRestart(node: NodeState): boolean {
    return this.faults.willRestart(node.id) && node.threads.some((thread) => this.entriesLeft(thread, node.id) !== 0);
  }

  report(node: number, report: NodeMessage): void {
    const { context, faults, counter, driver } = this;
    if (this.hasEnded) return;
    switch (report.kind) {
      case 'idle':
        return this.review();
      case 'reserve-fault':
        return faults.reserve(node, report.index);
      case 'entry-trigger':
        return faults.reached(report.entries, node);
      case 'at-breakpoint':
        if (faults.atBreakpoint(node, report.thread)) return;
        if (driver.atBreakpoint) return driver.atBreakpoint(node, report.thread, report.fence);
        return context.send(node, { kind: 'continue', thread: report.thread });
      case 'status':
        return context.answered(node, report.ticket, report.status);
      case 'membership':
        context.traffic.membership++;
        return this.membership?.receive(node, report.report);
      case 'read':
        return context.send(node, {
          kind: 'resource',
          ticket: report.ticket,
          value: counter.read(report.fence, report.token),
        });
      case 'write': {
        const value = counter.write(report.fence, report.value, report.token);
        return context.send(node, { kind: 'resource', ticket: report.ticket, value });
      }
      case 'failed':
        return this.failed(report.message, report.livelock);
    }
  }

  up(node: number, incarnation: number, pid: number | null): void {
    if (this.hasEnded) return;
    this.context.record({ kind: 'up', node, incarnation, pid });
    this.faults.sendActiveFaults(node);
    this.start(node);
    this.membership?.restarted(node);
    this.review();
  }

  down(node: number, detail: string): void {
    if (this.hasEnded) return;
    this.faults.died(node, detail);
    this.membership?.died(node);
    this.context.dropUnreachable();
    this.review();
  }

  failed(message: string, livelock = false): void {
    if (livelock && !this.hasEnded) this.livelock = true;
    this.end('failed', message);
  }

  private start(node: number): void {
    const { context } = this;
    this.setBreakpoint(node);
    context.send(node, this.hold);
    if (context.addedDelay.toleratedMs > 0) context.send(node, { kind: 'set-delay', ...context.addedDelay });
    const { threads, knownFence: fence } = context.cluster.nodes[node];
    const entries = threads.map((thread) => this.entriesLeft(thread, node));
    context.send(node, { kind: 'start', entries, automatic: this.automatic, fence });
  }

  private setBreakpoint(node: number): void {
    this.context.send(node, {
      kind: 'breakpoint',
      on: this.driver.atBreakpoint !== undefined || this.faults.needsBreakpoint(node),
    });
  }

  private review(): void {
    this.context.engine.sync();
    if (!this.hasEnded) this.driver.review();
  }

  private scheduleTick(): void {
    after(this.context.clock, tickMs, () => {
      if (this.hasEnded) return;
      this.scheduleTick();
      this.membership?.tick();
      this.review();
      // Fences undercount the entries of a broken protocol or a dead node, so the trace has the last word.
      this.faults.reached(this.context.cluster.entries, null);
      this.context.dropUnreachable();
      this.watchdog.tick();
    });
  }

  private createMembershipService(): MembershipService {
    const { context } = this;
    return new MembershipService(context.plan.nodes, context.plan.usualDelayMs, {
      send: (node, command) => {
        context.traffic.membership++;
        if (!this.driver.holdsBack?.(node, command)) context.send(node, { kind: 'membership', order: command });
      },
      begin: (epoch) => {
        this.counter.epoch = epoch.epoch;
        context.record({ kind: 'epoch', node: -1, ...epoch });
      },
    });
  }
}
