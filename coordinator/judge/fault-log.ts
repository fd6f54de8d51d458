import { coversLink, type Fault, isNodeFault, seversLinks } from '../../shared/faults/fault.ts';
import { parseFault } from '../../shared/faults/grammar.ts';
import type { FaultEvent, LinkFaultEvent, ReceiveEvent, TraceEvent } from '../../shared/trace/events.ts';
import { counted, nodeName } from '../../shared/util/format.ts';
import { at, byFault, describeFaultedMessage, sentence } from './phrases.ts';
import type { RunResult } from './result.ts';

interface Logged {
  text: string;
  fault: Fault;
  fired: number;
  startUs: number | null;
  endUs: number | null;
}

type Firing = Extract<TraceEvent, { kind: 'mishap' | 'down' | 'pause' | 'thread-down' }>;

export const maxCutsListed = 1000;
/** A copy that is lost never arrives, so the oldest are forgotten. */
const maxCopiesAwaited = 100_000;

/** What each fault did, and when. */
export class FaultLog {
  /** When the first fault fired or the first node died. */
  firstFiringUs: number | null = null;
  private readonly faults: Logged[];
  /** The latest firing of each fault, and of each kind of trouble that no fault caused. */
  private readonly latest = new Map<number | string, Firing>();
  /** When a dead or paused node ran again. A real restart comes well after its fault's end. */
  private readonly returnsUs = new WeakMap<Firing, number>();
  private readonly copies = new Map<string, { event: LinkFaultEvent; arrivals: number }>();
  private readonly losses = new Map<string, LinkFaultEvent>();

  constructor(lines: readonly string[]) {
    this.faults = lines.map(unfired);
  }

  switched(event: FaultEvent): void {
    this.faults[event.fault] ??= unfired(event.text);
    this.faults[event.fault][event.active ? 'startUs' : 'endUs'] = event.atUs;
  }

  fired(event: Firing): void {
    if (event.kind === 'mishap') {
      const key = `${event.from} ${event.to} ${event.type}`;
      if (event.what === 'released') return void this.losses.delete(key);
      if (event.what === 'dropped' || event.what === 'held') this.losses.set(key, event);
    }
    if (event.fault !== null) this.faults[event.fault].fired++;
    this.firstFiringUs ??= event.atUs;
    if (event.kind !== 'mishap' || event.what !== 'duplicated') return this.remember(event);
    if (this.copies.size === maxCopiesAwaited) this.copies.delete(this.copies.keys().next().value as string);
    this.copies.set(`${event.from} ${event.id}`, { event, arrivals: 0 });
  }

  /** A duplicate can do harm only once its second copy has arrived, which may be long after later ones were made. */
  received({ from, id }: ReceiveEvent): void {
    const copy = this.copies.size === 0 ? undefined : this.copies.get(`${from} ${id}`);
    if (copy === undefined || ++copy.arrivals < 2) return;
    this.copies.delete(`${from} ${id}`);
    this.remember(copy.event);
  }

  returned(node: number, from: 'down' | 'pause', atUs: number): void {
    for (const event of this.latest.values()) {
      if (event.kind === from && event.node === node && !this.returnsUs.has(event)) this.returnsUs.set(event, atUs);
    }
  }

  /** A token that has been recreated explains no later stall. */
  regenerated(token: string): void {
    for (const [key, { type }] of this.losses) if (type === token) this.losses.delete(key);
  }

  /** The latest lost or held message of each type on each link, newest first. */
  latestLosses(): LinkFaultEvent[] {
    return [...this.losses.values()].sort((a, b) => b.atUs - a.atUs);
  }

  /** Whether a fault that can keep a live node away from the others is still on. */
  get isolates(): boolean {
    return this.faults.some(({ fault, startUs, endUs }) => {
      return startUs !== null && endUs === null && (fault.kind === 'pause' || !isNodeFault(fault));
    });
  }

  /** What the faults had last done, for the explanation of a violation. */
  recentFaults(): string[] {
    const firings = [...this.latest.values()];
    const isEchoOfDeath = (event: Firing): boolean =>
      event.kind === 'mishap' &&
      event.fault === null &&
      firings.some(({ kind, node }) => kind === 'down' && node === event.to);
    const recent = firings
      .filter((event) => !isEchoOfDeath(event))
      .sort((a, b) => a.atUs - b.atUs)
      .slice(-3);
    return recent.map((event) => sentence(`Before that, ${this.describe(event)}`));
  }

  summary(): RunResult['faults'] {
    return this.faults.map(({ text, fired }) => ({ fault: text, fired }));
  }

  cuts(nodes: number): RunResult['cuts'] {
    const cuts: RunResult['cuts'] = [];
    for (const { fault, startUs, endUs } of this.faults) {
      if (startUs === null || !seversLinks(fault)) continue;
      const when = { atMs: startUs / 1000, untilMs: endUs === null ? null : endUs / 1000 };
      for (let link = 0; link < nodes * nodes && cuts.length < maxCutsListed; link++) {
        const [from, to] = [Math.floor(link / nodes), link % nodes];
        if (from !== to && coversLink(fault, from, to)) cuts.push({ from: nodeName(from), to: nodeName(to), ...when });
      }
    }
    return cuts;
  }

  warnings(): string[] {
    return this.faults.flatMap(({ text, fault, fired, startUs }, index) => {
      const name = `Fault ${index + 1} (${text})`;
      if (fired > 0) return fired < (fault.count ?? 0) ? [`${name} fired only ${counted(fired, 'time')}.`] : [];
      if (startUs !== null) return [`${name} never fired: no message matched it.`];
      return [
        `${name} never fired: ${isNodeFault(fault) ? 'it found no live target before' : 'it was due after'} the run's end.`,
      ];
    });
  }

  private remember(event: Firing): void {
    const unscripted = event.kind === 'mishap' ? `${event.what} ${event.node === event.to}` : event.kind;
    this.latest.set(event.fault ?? unscripted, event);
  }

  private describe(event: Firing): string {
    const named = event.fault === null ? '' : ` (${this.faults[event.fault].text})`;
    if (event.kind === 'mishap') return describeFaultedMessage(event) + named;
    const node = nodeName(event.node);
    const isPause = event.kind === 'pause';
    const backUs = this.returnsUs.get(event);
    const after =
      backUs === undefined ? '' : `, and ${isPause ? 'resumed' : 'restarted with blank state'} ${at(backUs)}`;
    if (event.fault === null) return `${node} died ${at(event.atUs)}${after}`;
    const victim = event.kind === 'thread-down' ? `thread ${event.thread} of ${node}` : node;
    return `${victim} was ${isPause ? 'paused' : 'killed'} ${at(event.atUs)} ${byFault(event.fault)}${named}${after}`;
  }
}

function unfired(text: string): Logged {
  return { text, fault: parseFault(text), fired: 0, startUs: null, endUs: null };
}
