// Starts and ends each fault on time, strikes nodes, and keeps counts exact over the whole cluster.

import { type Fault, isNodeFault } from '../../../shared/faults/fault.ts';
import { formatFault } from '../../../shared/faults/grammar.ts';
import { after, type Timer } from '../../../shared/time/clock.ts';
import type { RunContext } from './run-context.ts';

interface Scheduled {
  readonly index: number;
  readonly fault: Fault;
  /** An armed fault waits for a thread to be trapped inside the section. */
  state: 'pending' | 'armed' | 'active' | 'over';
  /** For a pending fault, the count of entries at which it starts. */
  afterEntries: number | null;
  countLeft: number;
  victim: number | null;
  timer: Timer | null;
}

export class FaultSchedule {
  /** Rises whenever a fault starts, ends or uses up one of its count. */
  changes = 0;
  private readonly faults: Scheduled[] = [];
  /** The nodes that have been sent their kill and are not yet down, with the fault that did it. */
  private readonly dying = new Map<number, Scheduled>();
  private readonly restarting = new Set<number>();

  constructor(
    private readonly context: RunContext,
    private readonly onBreakpointsChanged: () => void,
  ) {}

  /** The faults that are on. */
  get active(): Fault[] {
    return this.faults.filter(({ state }) => state === 'active').map(({ fault }) => fault);
  }

  /** The faults that are on or yet to start. */
  get open(): Readonly<Pick<Scheduled, 'index' | 'fault' | 'state' | 'victim' | 'afterEntries'>>[] {
    return this.faults.filter(({ state }) => state !== 'over');
  }

  /** Whether something is yet to happen by itself that could let a stuck cluster go on. */
  get awaitsChange(): boolean {
    const regroups = this.context.plan.recovery === 'regroup';
    const willChange = ({ state, fault, timer }: Scheduled): boolean =>
      timer !== null && (state === 'active' || regroups || (fault.kind === 'crash' && fault.for !== undefined));
    return this.dying.size > 0 || this.restarting.size > 0 || this.faults.some(willChange);
  }

  isDying(node: number): boolean {
    return this.dying.has(node);
  }

  willRestart(node: number): boolean {
    return this.restarting.has(node) || this.activeOn('crash', node).some(({ timer }) => timer !== null);
  }

  needsBreakpoint(node: number): boolean {
    return this.armedFor(node) !== undefined;
  }

  /** `at` and `after` count from now. Gives the fault's index. */
  add(fault: Fault): number {
    const { clock, cluster } = this.context;
    const scheduled: Scheduled = {
      index: this.faults.length,
      fault,
      state: 'pending',
      afterEntries: fault.after ? cluster.entries + fault.after : null,
      countLeft: fault.count ?? 0,
      victim: null,
      timer: null,
    };
    this.faults.push(scheduled);
    if (fault.at) scheduled.timer = after(clock, fault.at, () => this.start(scheduled));
    else if (fault.after) this.context.broadcast({ kind: 'entry-trigger', entries: this.entryTrigger, resume: false });
    else this.start(scheduled);
    return scheduled.index;
  }

  /** Ends a fault: a link heals, a paused node resumes, a killed one restarts, and a pending fault never starts. */
  end(index: number): void {
    const scheduled = this.faults[index];
    const { state, fault, victim } = scheduled;
    this.enter(scheduled, 'over');
    if (state === 'armed') this.onBreakpointsChanged();
    if (state !== 'active') return;
    this.announce(scheduled, false);
    if (victim === null) this.context.broadcast({ kind: 'fault', index, fault: null });
    else if (fault.kind === 'crash') this.restart(victim);
    else if (fault.kind === 'pause' && this.activeOn('pause', victim).length === 0) {
      this.context.record({ kind: 'resume', node: victim });
      this.context.engine.resume(victim);
    }
  }

  /** Ends every fault, and restarts the nodes that died of anything else too. */
  heal(): void {
    for (const { index } of this.faults) this.end(index);
    for (const node of this.context.cluster.nodes) if (!node.up) this.restart(node.id);
  }

  /** Resumes or restarts one node. */
  revive(node: number): void {
    for (const { index } of [...this.activeOn('pause', node), ...this.activeOn('crash', node)]) this.end(index);
    this.restart(node);
  }

  /** Tells a restarted node which faults are on. */
  sendActiveFaults(node: number): void {
    this.restarting.delete(node);
    for (const { index, fault, state } of this.faults) {
      if (state === 'active' && !isNodeFault(fault)) this.context.send(node, { kind: 'fault', index, fault });
    }
    this.context.send(node, { kind: 'entry-trigger', entries: this.entryTrigger, resume: false });
  }

  /** Records a node's death, and the fault that caused it if one did. */
  died(node: number, detail: string): void {
    const killer = this.dying.get(node);
    this.dying.delete(node);
    this.context.recordAtOnce({ kind: 'down', node, fault: killer?.index ?? null, detail: killer ? '' : detail });
    for (const pause of this.activeOn('pause', node)) {
      this.enter(pause, 'over');
      this.announce(pause, false);
    }
    if (killer?.state === 'over') this.restart(node);
  }

  /** `waiting` is the node that holds back its release until the faults due at this count are on. */
  reached(entries: number, waiting: number | null): void {
    const due = this.faults.filter(
      ({ state, afterEntries }) => state === 'pending' && entries >= (afterEntries ?? Infinity),
    );
    for (const scheduled of due) this.start(scheduled);
    if (due.length > 0) this.context.broadcast({ kind: 'entry-trigger', entries: this.entryTrigger, resume: false });
    if (waiting !== null)
      this.context.send(waiting, { kind: 'entry-trigger', entries: this.entryTrigger, resume: true });
  }

  reserve(node: number, index: number): void {
    const scheduled = this.faults[index];
    const granted = scheduled.state === 'active' && scheduled.countLeft > 0;
    this.context.send(node, { kind: 'fault-reserved', granted });
    this.changes++;
    if (granted && --scheduled.countLeft === 0) this.end(index);
  }

  /** Strikes a thread that has stopped inside the section. False if the thread is to go on, now or after a pause. */
  atBreakpoint(node: number, thread: number): boolean {
    const scheduled = this.dying.has(node) ? undefined : this.armedFor(node);
    if (scheduled === undefined) return false;
    this.inject(scheduled, node);
    this.onBreakpointsChanged();
    if (scheduled.fault.kind === 'kill-thread')
      this.context.send(node, { kind: 'kill-thread', thread, fault: scheduled.index });
    return scheduled.fault.kind !== 'pause';
  }

  private get entryTrigger(): number | null {
    const counts = this.faults.flatMap(({ state, afterEntries }) => (state === 'pending' && afterEntries) || []);
    return counts.length === 0 ? null : Math.min(...counts);
  }

  private armedFor(node: number): Scheduled | undefined {
    return this.faults.find(
      ({ state, fault }) => state === 'armed' && (fault.node === 'holder' || fault.node === node),
    );
  }

  private activeOn(kind: Fault['kind'], node: number): Scheduled[] {
    return this.faults.filter(
      ({ state, fault, victim }) => state === 'active' && fault.kind === kind && victim === node,
    );
  }

  private enter(scheduled: Scheduled, state: Scheduled['state']): void {
    scheduled.timer?.cancel();
    scheduled.timer = null;
    scheduled.state = state;
    this.changes++;
  }

  private announce({ index, fault }: Scheduled, active: boolean): void {
    this.context.record({ kind: 'fault', node: -1, fault: index, text: formatFault(fault), active });
  }

  private start(scheduled: Scheduled): void {
    const { index, fault } = scheduled;
    if (!isNodeFault(fault)) {
      this.activate(scheduled, () => this.context.broadcast({ kind: 'fault', index, fault }));
      if (fault.count === 0) this.end(index);
    } else if (typeof fault.node === 'number' && fault.kind !== 'kill-thread') {
      if (this.context.cluster.nodes[fault.node].up && !this.dying.has(fault.node)) this.inject(scheduled, fault.node);
      else this.enter(scheduled, 'over');
    } else {
      this.enter(scheduled, 'armed');
      this.onBreakpointsChanged();
    }
  }

  /** `for` counts from when the fault has taken effect. */
  private activate(scheduled: Scheduled, takeEffect: () => void): void {
    const { index, fault } = scheduled;
    this.enter(scheduled, 'active');
    this.announce(scheduled, true);
    takeEffect();
    if (fault.for !== undefined) scheduled.timer = after(this.context.clock, fault.for, () => this.end(index));
  }

  private inject(scheduled: Scheduled, node: number): void {
    const { context } = this;
    scheduled.victim = node;
    this.activate(scheduled, () => {
      if (scheduled.fault.kind === 'crash') {
        this.dying.set(node, scheduled);
        context.engine.kill(node);
      } else if (scheduled.fault.kind === 'pause') {
        context.engine.pause(node);
        context.record({ kind: 'pause', node, fault: scheduled.index });
      }
    });
  }

  private restart(node: number): void {
    const { up, incarnation } = this.context.cluster.nodes[node];
    // A node that is still dying is restarted when its death is recorded.
    if (up || this.restarting.has(node) || this.context.engine.canRestart?.(node) === false) return;
    this.restarting.add(node);
    this.context.engine.restart(node, incarnation + 1);
  }
}
