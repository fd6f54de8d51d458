// The receiver's half of a link: it serves each message's delay, and can hold messages at a gate.

import type { Command } from '../control/control-messages.ts';
import type { Clock } from '../time/clock.ts';
import type { LinkFaultEffect } from '../trace/events.ts';
import type { NodeStatus } from '../trace/node-status.ts';
import { copyWrapped } from '../util/plain-data.ts';
import type { Envelope } from '../wire/frame.ts';

export interface InboxHost {
  deliver(from: number, envelope: Envelope): void;
  recordFault(what: LinkFaultEffect, from: number, envelope: Envelope): void;
}

type Release = Extract<Command, { kind: 'release-message' }>;

export class Inbox {
  /** How many messages are serving their delay. */
  delayed = 0;
  private lastDueMs = 0;
  /** For each link, when its latest ordered message is due. */
  private readonly dueMs: Float64Array;
  /** Shut at first, because a peer may start before this node does. */
  private isHolding = true;
  private held: { from: number; envelope: Envelope }[] = [];
  private releases: Release[] = [];

  constructor(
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
    if (envelope.delayMs === 0 && this.delayed === 0) return this.deliverOrHold(from, envelope);
    const dueMs = Math.max(this.clock.now() + envelope.delayMs, this.dueMs[from]);
    if (!envelope.overtakable) this.dueMs[from] = dueMs;
    this.lastDueMs = Math.max(this.lastDueMs, dueMs);
    this.delayed++;
    this.clock.at(dueMs, () => {
      this.delayed--;
      this.deliverOrHold(from, envelope);
    });
  }

  holdDelivery(gated: boolean): void {
    this.isHolding = gated;
    if (gated) return;
    this.releases = [];
    for (const { from, envelope } of this.held.splice(0)) this.host.deliver(from, envelope);
  }

  releaseMessage(admission: Release): void {
    if (!this.isHolding) return;
    this.releases.push(admission);
    this.serveReleases();
  }

  heldMessages(): NodeStatus['gated'] {
    return this.held.map(({ from, envelope }) => ({ from, id: envelope.id, type: envelope.message.type }));
  }

  /** Link by link, since the order between links is chance. */
  heldBodies(): unknown[] {
    return this.held.toSorted((a, b) => a.from - b.from).map(({ from, envelope }) => [from, envelope.message]);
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
      else this.host.recordFault(action === 'drop' ? 'dropped' : 'duplicated', from, envelope);
      return false;
    });
  }
}
