import type { LinkFaultEvent, ReceiveEvent, SendEvent } from '../../shared/trace/events.ts';

const flightChange = { dropped: -1, duplicated: 1, held: -1, released: 1, delayed: 0, reordered: 0 } as const;

/** Counts messages, and knows how many are on their way. */
export class Traffic {
  total = 0;
  bytes = 0;
  overhead = 0;
  /** Between the nodes and the membership service. The trace has only their total, in its `end` event. */
  membership = 0;
  /** On their way to any node. */
  inFlight = 0;
  /** Dropped or held back. */
  lost = 0;
  /** Dropped by no fault: the link was down or full. */
  undeliverable = 0;
  /** Sends and receipts so far. */
  events = 0;
  private readonly types = new Map<string, { count: number }>();
  private readonly onLink: Int32Array;
  private readonly towards: Int32Array;
  /** A message numbered at or below this was sent before its sender last died, and is not counted as on its way. */
  private readonly lastIdOfDead: Float64Array;
  private readonly lastId: Float64Array;

  constructor(private readonly nodes: number) {
    this.onLink = new Int32Array(nodes * nodes);
    this.towards = new Int32Array(nodes);
    this.lastId = new Float64Array(nodes);
    this.lastIdOfDead = new Float64Array(nodes);
  }

  get byType(): Record<string, number> {
    return Object.fromEntries([...this.types].map(([type, { count }]) => [type, count]));
  }

  /** Sent to this node, and neither received, lost nor held back. */
  inFlightTo(node: number): number {
    return this.towards[node];
  }

  sent(event: SendEvent): void {
    this.events++;
    this.lastId[event.node] = event.id;
    this.change(event.node, event.to, event.id, 1);
    if (event.overhead) {
      this.overhead++;
      return;
    }
    this.total++;
    this.bytes += event.bytes;
    const counter = this.types.get(event.type);
    if (counter) counter.count++;
    else this.types.set(event.type, { count: 1 });
  }

  received(event: ReceiveEvent): void {
    this.events++;
    this.change(event.from, event.node, event.id, -1);
  }

  linkFault(event: LinkFaultEvent): void {
    if (flightChange[event.what] < 0) this.lost++;
    if (event.what === 'dropped' && event.fault === null) this.undeliverable++;
    this.change(event.from, event.to, event.id, flightChange[event.what]);
  }

  /** On a death or a restart: a killed process may have traced what it never wrote, or never read what was written. */
  forget(node: number): void {
    this.lastIdOfDead[node] = this.lastId[node];
    for (let other = 0; other < this.nodes; other++) {
      this.towards[other] -= this.onLink[node * this.nodes + other];
      this.onLink[node * this.nodes + other] = 0;
      this.onLink[other * this.nodes + node] = 0;
    }
    this.towards[node] = 0;
    this.inFlight = this.towards.reduce((sum, count) => sum + count, 0);
  }

  private change(from: number, to: number, id: number, by: number): void {
    const link = from * this.nodes + to;
    if (id <= this.lastIdOfDead[from] || this.onLink[link] + by < 0) return;
    this.onLink[link] += by;
    this.towards[to] += by;
    this.inFlight += by;
  }
}
