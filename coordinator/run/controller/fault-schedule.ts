// Starts, repeats and ends each fault on time, and keeps counts exact over the whole cluster.

import { type Fault, isNodeFault } from '../../../shared/faults/fault.ts';
import { formatFault } from '../../../shared/faults/grammar.ts';
import { after, type Timer } from '../../../shared/time/clock.ts';
import { FaultRepeats } from './fault-repeats.ts';
import { NodeClocks } from './node-clocks.ts';
import type { RunContext } from './run-context.ts';

/** One time that a fault happens. The repeats of a fault share its index. */
interface Occurrence {
  readonly index: number;
  readonly fault: Fault;
  /** An armed fault waits for a thread to reach the breakpoint inside the section. */
  state: 'pending' | 'armed' | 'active' | 'over';
  /** For a pending fault, the count of entries at which it starts. */
  afterEntries: number | null;
  /** The fault's `node`, or for `random` the node that was drawn. */
  target: Fault['node'];
  victim: number | null;
  startMs: number;
  countLeft: number;
  timer: Timer | null;
}

export class FaultSchedule {
  /** Rises whenever a fault starts, ends or uses up one of its count. */
  changes = 0;
  private added = 0;
  /** The occurrences that are not over. */
  private occurrences: Occurrence[] = [];
  /** The nodes that have been sent their kill and are not yet down, with the fault that did it. */
  private readonly dying = new Map<number, Occurrence>();
  private readonly restarting = new Set<number>();
  private readonly repeats: FaultRepeats;
  private readonly clocks: NodeClocks;

  constructor(
    private readonly context: RunContext,
    private readonly onBreakpointsChanged: () => void,
  ) {
    this.repeats = new FaultRepeats(context, (index, fault) => this.repeat(index, fault));
    this.clocks = new NodeClocks(context);
  }

  /** The faults that are on. */
  get active(): Fault[] {
    return this.occurrences.filter(({ state }) => state === 'active').map(({ fault }) => fault);
  }

  /** The faults that are on or yet to start, each listed once. */
  get open(): Readonly<Pick<Occurrence, 'index' | 'fault' | 'state' | 'victim' | 'afterEntries'>>[] {
    const upcoming = this.repeats.all.map(({ index, fault }) => pendingOccurrence(index, fault));
    const byIndex = new Map([...upcoming, ...this.occurrences].map((occurrence) => [occurrence.index, occurrence]));
    return [...byIndex.values()].sort((a, b) => a.index - b.index);
  }

  /** Whether something is yet to happen by itself that could let a stuck cluster go on. */
  get awaitsChange(): boolean {
    const regroups = this.context.plan.recovery === 'regroup';
    const mayHelp = ({ kind, for: lasts }: Fault): boolean =>
      regroups || kind === 'clock' || kind === 'disconnect' || (kind === 'crash' && lasts !== undefined);
    return (
      this.dying.size > 0 ||
      this.restarting.size > 0 ||
      this.occurrences.some(({ state, fault, timer }) => timer !== null && (state === 'active' || mayHelp(fault))) ||
      this.repeats.expected.some(mayHelp)
    );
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

  /** `at` and `after` count from now. It returns the fault's index. */
  add(fault: Fault): number {
    const { clock, cluster } = this.context;
    const occurrence = pendingOccurrence(this.added++, fault);
    if (fault.after) occurrence.afterEntries = cluster.entries + fault.after;
    this.occurrences.push(occurrence);
    if (fault.at) occurrence.timer = after(clock, fault.at, () => this.startFirst(occurrence));
    else if (fault.after) this.context.broadcast({ kind: 'entry-trigger', entries: this.entryTrigger, resume: false });
    else this.startFirst(occurrence);
    return occurrence.index;
  }

  /** Ends a fault for good. A link heals, a paused node resumes, a killed one restarts, and no repeat follows. */
  end(index: number): void {
    this.repeats.cancel(index);
    for (const occurrence of this.occurrencesOf(index)) this.finish(occurrence);
  }

  /** Ends every fault, and also restarts the nodes that died of anything else. */
  heal(): void {
    for (const { index } of this.open) this.end(index);
    for (const node of this.context.cluster.nodes) if (!node.up) this.restart(node.id);
  }

  /** Resumes or restarts one node. */
  revive(node: number): void {
    for (const occurrence of [...this.activeOn('pause', node), ...this.activeOn('crash', node)])
      this.finish(occurrence);
    this.restart(node);
  }

  /** Tells a restarted node which faults are on. */
  sendActiveFaults(node: number): void {
    const { context } = this;
    this.restarting.delete(node);
    for (const { index, fault, state, startMs } of this.occurrences) {
      if (state !== 'active' || isNodeFault(fault) || context.engine.setServerFault) continue;
      context.send(node, { kind: 'fault', index, fault, atMs: startMs });
    }
    this.clocks.resend(node);
    context.send(node, { kind: 'entry-trigger', entries: this.entryTrigger, resume: false });
  }

  /** Records a node's death, and the fault that caused it if one did. */
  died(node: number, detail: string): void {
    const killer = this.dying.get(node);
    this.dying.delete(node);
    this.context.recordAtOnce({ kind: 'down', node, fault: killer?.index ?? null, detail: killer ? '' : detail });
    for (const pause of this.activeOn('pause', node)) {
      this.enter(pause, 'over');
      this.announceEnd(pause);
    }
    if (killer?.state === 'over') this.restart(node);
  }

  /** `waiting` is the node that holds back its release until the faults due at this count are on. */
  reached(entries: number, waiting: number | null): void {
    const { context } = this;
    const due = this.occurrences.filter(
      ({ state, afterEntries }) => state === 'pending' && entries >= (afterEntries ?? Infinity),
    );
    for (const occurrence of due) this.startFirst(occurrence);
    if (due.length > 0) context.broadcast({ kind: 'entry-trigger', entries: this.entryTrigger, resume: false });
    if (waiting !== null) context.send(waiting, { kind: 'entry-trigger', entries: this.entryTrigger, resume: true });
  }

  reserve(node: number, index: number): void {
    const occurrence = this.occurrencesOf(index).find(({ state, countLeft }) => state === 'active' && countLeft > 0);
    this.context.send(node, { kind: 'fault-reserved', granted: occurrence !== undefined });
    this.changes++;
    if (occurrence && --occurrence.countLeft === 0) this.finish(occurrence);
  }

  /** Injects a fault that waits for a thread inside the section. False if the thread goes on, now or after a pause. */
  atBreakpoint(node: number, thread: number): boolean {
    const occurrence = this.dying.has(node) ? undefined : this.armedFor(node);
    if (occurrence === undefined) return false;
    const { index, fault } = occurrence;
    if (isNodeFault(fault)) this.inject(occurrence, node);
    else this.switchOn(occurrence, { ...fault, from: fault.from?.map((end) => (end === 'holder' ? node : end)) });
    this.onBreakpointsChanged();
    if (fault.kind === 'kill-thread') this.context.send(node, { kind: 'kill-thread', thread, fault: index });
    return fault.kind === 'crash' || fault.kind === 'kill-thread';
  }

  private get entryTrigger(): number | null {
    const counts = this.occurrences.flatMap(({ state, afterEntries }) => (state === 'pending' && afterEntries) || []);
    return counts.length === 0 ? null : Math.min(...counts);
  }

  private occurrencesOf(index: number): Occurrence[] {
    return this.occurrences.filter((occurrence) => occurrence.index === index);
  }

  private armedFor(node: number): Occurrence | undefined {
    return this.occurrences.find(({ state, target }) => state === 'armed' && (target === 'holder' || target === node));
  }

  private activeOn(kind: Fault['kind'], node: number): Occurrence[] {
    return this.occurrences.filter(
      ({ state, fault, victim }) => state === 'active' && fault.kind === kind && victim === node,
    );
  }

  private enter(occurrence: Occurrence, state: Occurrence['state']): void {
    occurrence.timer?.cancel();
    occurrence.timer = null;
    occurrence.state = state;
    if (state === 'over') this.occurrences = this.occurrences.filter((other) => other !== occurrence);
    this.changes++;
  }

  private announceEnd({ index, fault }: Occurrence): void {
    if (this.occurrencesOf(index).some(({ state }) => state === 'active')) return;
    this.context.record({ kind: 'fault', node: -1, fault: index, text: formatFault(fault), active: false });
  }

  private startFirst(occurrence: Occurrence): void {
    this.repeats.begin(occurrence.index, occurrence.fault);
    this.start(occurrence);
  }

  /** Crashes and pauses of nodes may overlap with their repeats. Any other fault that is still on is renewed. */
  private repeat(index: number, fault: Fault): void {
    for (const earlier of this.occurrencesOf(index)) {
      if (earlier.state === 'armed' && earlier.target === 'holder') return;
      if (earlier.state === 'active' && earlier.victim === null) {
        earlier.countLeft = fault.count ?? 0;
        return this.limit(earlier);
      }
      if (earlier.state === 'armed' || (fault.kind !== 'crash' && fault.kind !== 'pause')) this.finish(earlier);
    }
    const occurrence = pendingOccurrence(index, fault);
    this.occurrences.push(occurrence);
    this.start(occurrence);
  }

  private start(occurrence: Occurrence): void {
    const { index, fault } = occurrence;
    const nodes = this.context.cluster.nodes.map(({ id }) => id);
    if (fault.node === 'random') {
      occurrence.target = this.repeats.draw(
        index,
        nodes.filter((node) => this.canHit(occurrence, node)),
      );
      if (occurrence.target === undefined) return this.enter(occurrence, 'over');
    }
    const { target } = occurrence;
    if (target === 'holder' || fault.kind === 'kill-thread') {
      this.enter(occurrence, 'armed');
      this.onBreakpointsChanged();
    } else if (typeof target !== 'number') this.switchOn(occurrence, fault);
    else if (this.canHit(occurrence, target)) this.inject(occurrence, target);
    else this.enter(occurrence, 'over');
  }

  private canHit({ index, fault }: Occurrence, node: number): boolean {
    const { up, threads } = this.context.cluster.nodes[node];
    // The clock belongs to the node's machine, so it can go wrong while the process is down.
    if (fault.kind === 'clock' && fault.node === node) return true;
    if (!up || this.dying.has(node)) return false;
    if (fault.kind === 'kill-thread') return threads.some(({ phase }) => phase !== 'dead');
    return !this.activeOn('pause', node).some((pause) => pause.index === index);
  }

  private activate(occurrence: Occurrence, takeEffect: () => void): void {
    const { index, fault } = occurrence;
    this.enter(occurrence, 'active');
    occurrence.startMs = this.context.clock.now();
    this.context.record({ kind: 'fault', node: -1, fault: index, text: formatFault(fault), active: true });
    takeEffect();
    this.limit(occurrence);
  }

  /** `for` counts from when the fault has taken effect. */
  private limit(occurrence: Occurrence): void {
    const lastsMs = occurrence.fault.for;
    occurrence.timer?.cancel();
    if (lastsMs !== undefined) occurrence.timer = after(this.context.clock, lastsMs, () => this.finish(occurrence));
  }

  /** Starts a fault of the links, or of a lock client's server. */
  private switchOn(occurrence: Occurrence, fault: Fault): void {
    this.activate(occurrence, () => this.tellLinks(occurrence, fault));
    if (fault.count === 0 || fault.kind === 'disconnect') this.finish(occurrence);
  }

  private tellLinks({ index, startMs }: Occurrence, fault: Fault | null): void {
    const { context } = this;
    if (context.engine.setServerFault) context.engine.setServerFault(index, fault);
    else context.broadcast({ kind: 'fault', index, fault, atMs: startMs });
  }

  private inject(occurrence: Occurrence, node: number): void {
    const { context } = this;
    const { index, fault } = occurrence;
    occurrence.victim = node;
    this.activate(occurrence, () => {
      if (fault.kind === 'clock') this.clocks.start(node, index, fault);
      else if (fault.kind === 'crash') {
        this.dying.set(node, occurrence);
        context.engine.kill(node);
      } else if (fault.kind === 'pause') {
        context.engine.pause(node);
        context.record({ kind: 'pause', node, fault: index });
      }
    });
  }

  private finish(occurrence: Occurrence): void {
    const { state, index, fault, victim } = occurrence;
    this.enter(occurrence, 'over');
    if (state === 'armed') this.onBreakpointsChanged();
    if (state !== 'active') return;
    this.announceEnd(occurrence);
    if (victim === null) this.tellLinks(occurrence, null);
    else if (fault.kind === 'clock') this.clocks.end(victim, index, fault);
    else if (fault.kind === 'crash') this.restart(victim);
    else if (fault.kind === 'pause' && this.activeOn('pause', victim).length === 0) {
      this.context.record({ kind: 'resume', node: victim });
      this.context.engine.resume(victim);
    }
  }

  private restart(node: number): void {
    const { up, incarnation } = this.context.cluster.nodes[node];
    // A node that is still dying is restarted when its death is recorded.
    if (up || this.restarting.has(node) || this.context.engine.canRestart?.(node) === false) return;
    this.restarting.add(node);
    this.context.engine.restart(node, incarnation + 1);
  }
}

function pendingOccurrence(index: number, fault: Fault): Occurrence {
  const target = fault.from?.includes('holder') ? 'holder' : fault.node;
  const countLeft = fault.count ?? 0;
  return {
    index,
    fault,
    state: 'pending',
    afterEntries: null,
    target,
    victim: null,
    startMs: 0,
    countLeft,
    timer: null,
  };
}
