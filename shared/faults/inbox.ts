// The receiver's half of a link: it serves each message's delay, and can hold messages at a gate.
import type { Clock } from '../clock.ts';
import { copyPlain } from '../plain-data.ts';
import type { NodeStatus, Order } from '../runtime/control.ts';
import type { Mishap } from '../trace/events.ts';
import type { Envelope } from '../wire/frame.ts';

export interface InboxHost {
  deliver(from: number, envelope: Envelope): void;
  mishap(what: Mishap, from: number, envelope: Envelope): void;
}

type Admission = Extract<Order, { kind: 'admit' }>;

export class Inbox {
  /** How many messages are serving their delay. */
  delayed = 0;
  private lastDueMs = 0;
  /** For each link, when its latest ordered message is due. */
  private readonly dueMs: Float64Array;
  /** Shut at first, because a peer may start before this node does. */
  private gated = true;
  private atGate: { from: number; envelope: Envelope }[] = [];
  private admissions: Admission[] = [];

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
    if (envelope.delayMs === 0 && this.delayed === 0) return this.reachGate(from, envelope);
    const dueMs = Math.max(this.clock.now() + envelope.delayMs, this.dueMs[from]);
    if (!envelope.overtakable) this.dueMs[from] = dueMs;
    this.lastDueMs = Math.max(this.lastDueMs, dueMs);
    this.delayed++;
    this.clock.at(dueMs, () => {
      this.delayed--;
      this.reachGate(from, envelope);
    });
  }

  setGated(gated: boolean): void {
    this.gated = gated;
    if (gated) return;
    this.admissions = [];
    for (const { from, envelope } of this.atGate.splice(0)) this.host.deliver(from, envelope);
  }

  admit(admission: Admission): void {
    if (!this.gated) return;
    this.admissions.push(admission);
    this.serveAdmissions();
  }

  gatedMessages(): NodeStatus['gated'] {
    return this.atGate.map(({ from, envelope }) => ({ from, id: envelope.id, type: envelope.message.type }));
  }

  /** Link by link, since the order between links is chance. */
  gatedBodies(): unknown[] {
    return this.atGate.toSorted((a, b) => a.from - b.from).map(({ from, envelope }) => [from, envelope.message]);
  }

  private reachGate(from: number, envelope: Envelope): void {
    if (!this.gated) return this.host.deliver(from, envelope);
    this.atGate.push({ from, envelope });
    this.serveAdmissions();
  }

  private serveAdmissions(): void {
    this.admissions = this.admissions.filter(({ from, id, action }) => {
      const place = this.atGate.findIndex((waiting) => waiting.from === from && waiting.envelope.id === id);
      if (place < 0) return true;
      const { envelope } = this.atGate[place];
      if (action === 'duplicate') this.atGate.splice(place, 0, { from, envelope: copyPlain(envelope, -2) });
      else this.atGate.splice(place, 1);
      if (action === 'deliver') this.host.deliver(from, envelope);
      else this.host.mishap(action === 'drop' ? 'dropped' : 'duplicated', from, envelope);
      return false;
    });
  }
}
