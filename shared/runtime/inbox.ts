// The receiver's half of a link. It serves each message's delay, applies the cuts that begin while the message is in
// flight, and can hold messages back until the coordinator releases them.

import type { Command } from '../control/control-messages.ts';
import { coversLink, type Fault, seversLinks } from '../faults/fault.ts';
import type { Clock } from '../time/clock.ts';
import type { LinkFaultEffect } from '../trace/events.ts';
import type { NodeStatus } from '../trace/node-status.ts';
import { copyWrapped } from '../util/plain-data.ts';
import type { Envelope } from '../wire/frame.ts';

export interface InboxHost {
  deliver(from: number, envelope: Envelope): void;
  recordFault(what: LinkFaultEffect, from: number, envelope: Envelope, fault: number | null): void;
}

type Release = Extract<Command, { kind: 'release-message' }>;

interface Incoming {
  from: number;
  envelope: Envelope;
}

/** The latest time that a cut or a partition was on. */
interface Cut {
  index: number;
  fault: Fault;
  startMs: number;
  isOn: boolean;
}

export class Inbox {
  /** How many messages are serving their delay. */
  delayed = 0;
  private lastDueMs = 0;
  /** For each link, when its latest ordered message is due. */
  private readonly dueMs: Float64Array;
  private readonly cuts: Cut[] = [];
  /** The messages that a cut with `mode=hold` caught in flight. */
  private readonly cutOff: (Incoming & { arrivedMs: number })[] = [];
  /** True at first, because a peer may start before this node does. */
  private isHolding = true;
  private held: Incoming[] = [];
  private releases: Release[] = [];

  constructor(
    private readonly id: number,
    count: number,
    private readonly clock: Clock,
    private readonly host: InboxHost,
  ) {
    this.dueMs = new Float64Array(count);
  }

  get longestWaitMs(): number {
    return this.delayed === 0 ? 0 : Math.max(0, this.lastDueMs - this.clock.now());
  }

  arrive(from: number, envelope: Envelope): void {
    const isInstant = envelope.delayMs === 0 && this.delayed === 0 && this.cutOff.length === 0;
    if (isInstant) return this.deliverOrHold(from, envelope);
    const arrivedMs = this.clock.now();
    const dueMs = Math.max(arrivedMs + envelope.delayMs, this.dueMs[from]);
    if (!envelope.overtakable) this.dueMs[from] = dueMs;
    this.lastDueMs = Math.max(this.lastDueMs, dueMs);
    this.delayed++;
    this.clock.at(dueMs, () => {
      this.delayed--;
      if (this.cuts.length === 0) this.deliverOrHold(from, envelope);
      else this.cross(from, envelope, arrivedMs, false);
    });
  }

  /** A link fault began at `startMs`, or with null it ends. */
  setFault(index: number, fault: Fault | null, startMs: number): void {
    const known = this.cuts.find((cut) => cut.index === index);
    if (fault === null) {
      if (known === undefined) return;
      known.isOn = false;
      for (const { from, envelope, arrivedMs } of this.cutOff.splice(0)) this.cross(from, envelope, arrivedMs, true);
    } else if (known) Object.assign(known, { startMs, isOn: true });
    else if (seversLinks(fault)) this.cuts.push({ index, fault, startMs, isOn: true });
  }

  holdDelivery(holds: boolean): void {
    this.isHolding = holds;
    if (holds) return;
    this.releases = [];
    for (const { from, envelope } of this.held.splice(0)) this.host.deliver(from, envelope);
  }

  releaseMessage(release: Release): void {
    if (!this.isHolding) return;
    this.releases.push(release);
    this.serveReleases();
  }

  heldMessages(): NodeStatus['gated'] {
    return this.held.map(({ from, envelope }) => ({ from, id: envelope.id, type: envelope.message.type }));
  }

  /** They are listed link by link, because the order between links depends on timing. */
  heldBodies(): unknown[] {
    return this.held.toSorted((a, b) => a.from - b.from).map(({ from, envelope }) => [from, envelope.message]);
  }

  /** A message is lost if its link was cut at any time during its flight, even if the link has healed since. */
  private cross(from: number, envelope: Envelope, arrivedMs: number, wasCutOff: boolean): void {
    const { host } = this;
    const cuts = this.cuts.filter(({ fault }) => coversLink(fault, from, this.id));
    const dropping = cuts.find(({ fault, isOn, startMs }) => fault.mode !== 'hold' && (isOn || startMs >= arrivedMs));
    const holding = dropping ? undefined : cuts.find(({ isOn }) => isOn);
    if (holding) {
      if (!wasCutOff) host.recordFault('held', from, envelope, holding.index);
      this.cutOff.push({ from, envelope, arrivedMs });
      return;
    }
    if (wasCutOff) host.recordFault('released', from, envelope, null);
    if (dropping) host.recordFault('dropped', from, envelope, dropping.index);
    else this.deliverOrHold(from, envelope);
  }

  private deliverOrHold(from: number, envelope: Envelope): void {
    if (!this.isHolding) return this.host.deliver(from, envelope);
    this.held.push({ from, envelope });
    this.serveReleases();
  }

  private serveReleases(): void {
    this.releases = this.releases.filter(({ from, id, action }) => {
      const place = this.held.findIndex((waiting) => waiting.from === from && waiting.envelope.id === id);
      if (place < 0) return true;
      const { envelope } = this.held[place];
      if (action === 'duplicate') this.held.splice(place, 0, { from, envelope: copyWrapped(envelope, 'envelope') });
      else this.held.splice(place, 1);
      if (action === 'deliver') this.host.deliver(from, envelope);
      else this.host.recordFault(action === 'drop' ? 'dropped' : 'duplicated', from, envelope, null);
      return false;
    });
  }
}
