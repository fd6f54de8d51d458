// The sender's half of a link: it decides each message's fate under the faults that are on.

import { addedDelayMs, copyLagMs, coversLink, type Fault, seversLinks } from '../faults/fault.ts';
import type { LinkFaultEffect } from '../trace/events.ts';
import { copyWrapped } from '../util/plain-data.ts';
import type { Random } from '../util/random.ts';
import type { Envelope } from '../wire/frame.ts';

export interface OutboxHost {
  forward(to: number, envelope: Envelope): void;
  recordFault(what: LinkFaultEffect, to: number, envelope: Envelope, fault: number | null): void;
  /** Asks the coordinator, which alone can keep a count exact over the cluster. It answers through `faultReserved`. */
  reserveFault(index: number): void;
}

interface Outgoing {
  to: number;
  envelope: Envelope;
  /** The first fault that has not yet looked at this message. */
  nextFault: number;
  held: boolean;
  /** For the message and each of its duplicates, the most by which it may fall behind later ones. */
  lagsMs: number[];
}

export class Outbox {
  private active: { index: number; fault: Fault }[] = [];
  /** While the coordinator is being asked, later messages wait too, so that links keep their order. */
  private queue: Outgoing[] = [];
  private reserving: { index: number; fault: Fault } | null = null;
  private held: Outgoing[] = [];

  constructor(
    private readonly from: number,
    private readonly latencyMs: number,
    private readonly random: Random,
    private readonly host: OutboxHost,
  ) {}

  send(to: number, envelope: Envelope): void {
    if (this.active.length === 0 && this.reserving === null) return this.host.forward(to, envelope);
    this.queue.push({ to, envelope, nextFault: 0, held: false, lagsMs: [0] });
    this.work();
  }

  setFault(index: number, fault: Fault | null): void {
    this.active = this.active.filter((entry) => entry.index !== index);
    if (fault !== null) {
      this.active.push({ index, fault });
      this.active.sort((a, b) => a.index - b.index);
      return;
    }
    const first = this.queue.splice(0, this.reserving === null ? 0 : 1);
    const waiting = [...this.held, ...this.queue].sort((a, b) => a.envelope.id - b.envelope.id);
    this.queue = [...first, ...waiting];
    this.held = [];
    this.work();
  }

  faultReserved(granted: boolean): void {
    const { reserving } = this;
    if (reserving === null) return;
    this.reserving = null;
    if (granted) this.applyFault(this.queue[0], reserving.index, reserving.fault);
    this.work();
  }

  private work(): void {
    if (this.reserving !== null) return;
    let done = 0;
    while (done < this.queue.length && this.decide(this.queue[done])) done++;
    this.queue = this.queue.slice(done);
  }

  /** False if the message must wait for the coordinator's answer. */
  private decide(outgoing: Outgoing): boolean {
    const { to, envelope } = outgoing;
    if (outgoing.nextFault === 0 && this.sever(outgoing)) return true;
    for (const entry of this.active) {
      const { index, fault } = entry;
      if (index < outgoing.nextFault || outgoing.lagsMs.length === 0 || !this.selects(fault, outgoing)) continue;
      outgoing.nextFault = index + 1;
      if (fault.count === undefined) this.applyFault(outgoing, index, fault);
      else {
        this.reserving = entry;
        this.host.reserveFault(index);
        return false;
      }
    }
    const copies = outgoing.lagsMs.map((_, index) => (index === 0 ? envelope : copyWrapped(envelope, 'envelope')));
    for (const [index, copy] of copies.entries()) {
      if (outgoing.lagsMs[index] > 0) {
        copy.overtakable = true;
        copy.delayMs += outgoing.lagsMs[index] * (0.25 + 0.75 * this.random());
      }
      this.host.forward(to, copy);
    }
    return true;
  }

  private sever(outgoing: Outgoing): boolean {
    const { to, envelope } = outgoing;
    const severing = this.active.find(({ fault }) => seversLinks(fault) && coversLink(fault, this.from, to));
    const holds = severing?.fault.mode === 'hold';
    if (holds !== outgoing.held)
      this.host.recordFault(holds ? 'held' : 'released', to, envelope, holds ? severing.index : null);
    outgoing.held = holds;
    if (holds) this.held.push(outgoing);
    else if (severing) this.host.recordFault('dropped', to, envelope, severing.index);
    return severing !== undefined;
  }

  private selects(fault: Fault, { to, envelope }: Outgoing): boolean {
    if (seversLinks(fault) || !coversLink(fault, this.from, to)) return false;
    if (fault.type !== undefined && !fault.type.includes(envelope.message.type)) return false;
    return this.random() < (fault.rate ?? 1);
  }

  private applyFault(outgoing: Outgoing, index: number, fault: Fault): void {
    const report = (what: LinkFaultEffect): void => this.host.recordFault(what, outgoing.to, outgoing.envelope, index);
    if (fault.kind === 'drop') {
      // Only one copy of a duplicated message is lost.
      outgoing.lagsMs.shift();
      report('dropped');
    } else if (fault.kind === 'duplicate') {
      outgoing.lagsMs.push(copyLagMs(fault, this.latencyMs));
      report('duplicated');
    } else if (fault.kind === 'reorder') {
      outgoing.lagsMs = outgoing.lagsMs.map((lagMs) => lagMs + addedDelayMs(fault, this.latencyMs));
      report('reordered');
    } else {
      outgoing.envelope.delayMs += (fault.by ?? 0) + (fault.jitter ?? 0) * this.random();
      report('delayed');
    }
  }
}
