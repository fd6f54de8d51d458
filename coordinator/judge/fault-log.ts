import { coversLink, type Endpoint, type Fault, isNodeFault, seversLinks } from '../../shared/faults/fault.ts';
import { endpointName, parseFault } from '../../shared/faults/grammar.ts';
import type { FaultEvent, LinkFaultEvent, SendEvent, ServerEvent, TraceEvent } from '../../shared/trace/events.ts';
import type { RunResult } from './result.ts';

/** An event in which a fault took effect, or in which a node or a link failed by itself. */
export type Firing = Extract<TraceEvent, { kind: 'mishap' | 'down' | 'pause' | 'thread-down' | 'clock' | 'server' }>;

interface Period {
  startUs: number;
  endUs: number | null;
  /** The links between a lock client and its servers that the fault cut. */
  stalled: ServerEvent[];
}

export interface LoggedFault {
  text: string;
  fault: Fault;
  fired: number;
  lastFiring: Firing | null;
  /** Each time that it was on. Only a fault that repeats has more than one. */
  periods: Period[];
  /** Until it first fires: the messages that its selectors matched, and how many of those another fault took first. */
  matched: number;
  takenByOthers: number;
}

export const maxCutsListed = 1000;

/** What each fault did, and when. */
export class FaultLog {
  /** When the first fault fired or the first node died. */
  firstFiringUs: number | null = null;
  /** A live cluster's faults are known only from their start, so this list may have holes. */
  readonly faults: LoggedFault[];
  /** The latest firing of each fault, and of each kind of trouble that no fault caused. */
  private readonly latest = new Map<number | string, Firing>();
  /** When a dead or paused node ran again. A real restart comes well after its fault's end. */
  private readonly returnsUs = new WeakMap<Firing, number>();
  private readonly losses = new Map<string, LinkFaultEvent>();
  /** The link faults that are on and have not fired yet. */
  private unfired: LoggedFault[] = [];

  constructor(lines: readonly string[], parsed: readonly Fault[]) {
    this.faults = lines.map((text, index) => logged(text, parsed[index]));
  }

  switched({ fault, text, active, atUs }: FaultEvent): void {
    this.faults[fault] ??= logged(text, parseFault(text));
    const { periods } = this.faults[fault];
    // Only the first periods are listed and only the last is in use, so the others need not be kept.
    if (active) periods.splice(maxCutsListed, 1, { startUs: atUs, endUs: null, stalled: [] });
    else if (periods.length > 0) periods[periods.length - 1].endUs = atUs;
    if (!active) for (const event of periods.at(-1)?.stalled ?? []) this.returnsUs.set(event, atUs);
    this.findUnfired();
  }

  sent({ node, to, type }: SendEvent): void {
    if (this.unfired.length === 0) return;
    for (const entry of this.unfired) if (selects(entry.fault, node, to, type)) entry.matched++;
  }

  fired(event: Firing): void {
    if (event.kind === 'mishap') {
      const key = `${event.from} ${event.to} ${event.type}`;
      if (event.what === 'released') return void this.losses.delete(key);
      if (event.what === 'dropped' || event.what === 'held') this.losses.set(key, event);
      if (event.what === 'dropped' && event.fault !== null) this.countTaken(event, event.fault);
    }
    this.firstFiringUs ??= event.atUs;
    if (event.fault !== null) {
      this.faults[event.fault].lastFiring = event;
      if (this.faults[event.fault].fired++ === 0) this.findUnfired();
    }
    // A duplicate can do harm only once its second copy has arrived, and `tookEffect` is called then.
    if (event.kind !== 'mishap' || event.what !== 'duplicated') this.tookEffect(event);
  }

  tookEffect(event: Firing): void {
    const unscripted = event.kind === 'mishap' ? `${event.what} ${event.node === event.to}` : event.kind;
    // A fault that repeats, or that cuts links to a server, may hit several nodes, and any of them can be the one that matters.
    const isOnNode = event.fault !== null && event.kind !== 'mishap';
    this.latest.set(isOnNode ? `${event.fault} ${event.node}` : (event.fault ?? unscripted), event);
  }

  returned(node: number, from: 'down' | 'pause', atUs: number): void {
    for (const event of this.latest.values()) {
      if (event.kind === from && event.node === node && !this.returnsUs.has(event)) this.returnsUs.set(event, atUs);
    }
  }

  serverChanged(event: ServerEvent): void {
    if (event.what === 'stalled' && event.fault !== null) this.faults[event.fault].periods.at(-1)?.stalled.push(event);
    if (event.what !== 'restarted' && event.what !== 'resumed') return this.fired(event);
    const stop = event.what === 'restarted' ? 'killed' : 'paused';
    for (const other of this.latest.values()) {
      const isItsStop = other.kind === 'server' && other.server === event.server && other.what === stop;
      if (isItsStop && !this.returnsUs.has(other)) this.returnsUs.set(other, event.atUs);
    }
  }

  lastStartUs(fault: number): number | undefined {
    return this.faults[fault]?.periods.at(-1)?.startUs;
  }

  /** When the node or server that this event killed or paused ran again, or its cut link healed. */
  returnUs(event: Firing): number | undefined {
    return this.returnsUs.get(event);
  }

  /** A token that has been recreated explains no later stall. */
  regenerated(token: string): void {
    for (const [key, { type }] of this.losses) if (type === token) this.losses.delete(key);
  }

  /** The latest lost or held message of each type on each link, newest first. */
  latestLosses(): LinkFaultEvent[] {
    return [...this.losses.values()].sort((a, b) => b.atUs - a.atUs);
  }

  /** What each fault has last done, for the explanation of a violation that happens now. */
  latestFirings(): Firing[] {
    const firings = [...this.latest.values()];
    const isLostToDeadNode = (event: Firing): boolean =>
      event.kind === 'mishap' &&
      event.fault === null &&
      firings.some(({ kind, node }) => kind === 'down' && node === event.to);
    return firings.filter((event) => !isLostToDeadNode(event));
  }

  /** Whether a fault that can keep a live node away from the others is still on. */
  get isolates(): boolean {
    return this.faults.some((entry) => isOn(entry) && (entry.fault.kind === 'pause' || !isNodeFault(entry.fault)));
  }

  /** Whether a node was stopped or a message was lost at any time since then. */
  disruptedSince(sinceUs: number): boolean {
    return this.faults.some(({ fault, fired, periods }) => {
      const disrupts = isNodeFault(fault) || seversLinks(fault) || fault.kind === 'drop';
      return disrupts && fired > 0 && (periods.at(-1)?.endUs ?? Number.POSITIVE_INFINITY) >= sinceUs;
    });
  }

  summary(): RunResult['faults'] {
    return this.faults.map(({ text, fired }) => ({ fault: text, fired }));
  }

  cuts(nodes: number): RunResult['cuts'] {
    return this.listCuts(function* (fault) {
      for (let from = 0; from < nodes; from++) {
        for (let to = 0; to < nodes; to++) if (from !== to && coversLink(fault, from, to)) yield [from, to];
      }
    });
  }

  /** A lock client's nodes have links only to its servers. */
  serverCuts(): RunResult['cuts'] {
    return this.listCuts(function* (fault, { stalled }) {
      for (const { node, server } of stalled) {
        if (fault.from?.includes('holder') || coversLink(fault, node, server)) yield [node, server];
        if (coversLink(fault, server, node)) yield [server, node];
      }
    });
  }

  private listCuts(linksOf: (fault: Fault, period: Period) => Iterable<[Endpoint, Endpoint]>): RunResult['cuts'] {
    const cuts: RunResult['cuts'] = [];
    for (const { fault, periods } of this.faults.filter(({ fault }) => seversLinks(fault))) {
      for (const period of periods) {
        const when = { atMs: period.startUs / 1000, untilMs: period.endUs === null ? null : period.endUs / 1000 };
        for (const [from, to] of linksOf(fault, period)) {
          if (cuts.length === maxCutsListed) return cuts;
          cuts.push({ from: endpointName(from), to: endpointName(to), ...when });
        }
      }
    }
    return cuts;
  }

  private findUnfired(): void {
    this.unfired = this.faults.filter((entry) => entry.fired === 0 && isOn(entry) && !isNodeFault(entry.fault));
  }

  /** A message meets the cuts first, and then the other faults in their order. */
  private countTaken({ from, to, type }: LinkFaultEvent, taker: number): void {
    const isCut = seversLinks(this.faults[taker].fault);
    for (const entry of this.unfired) {
      const isLater = this.faults.indexOf(entry) > taker || (isCut && entry !== this.faults[taker]);
      if (isLater && selects(entry.fault, from, to, type)) entry.takenByOthers++;
    }
  }
}

function logged(text: string, fault: Fault): LoggedFault {
  return { text, fault, fired: 0, lastFiring: null, periods: [], matched: 0, takenByOthers: 0 };
}

function isOn({ periods }: LoggedFault): boolean {
  return periods.at(-1)?.endUs === null;
}

function selects(fault: Fault, from: number, to: number, type: string): boolean {
  return coversLink(fault, from, to) && (fault.type?.includes(type) ?? true);
}
