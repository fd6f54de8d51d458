import type { LinkFaultEvent, ReceiveEvent, SendEvent } from './events.ts';

interface Flight<Value> {
  value: Value;
  copies: number;
}

/** A real node's receipt can be traced just before the duplication that explains the next one. */
const landedKept = 4096;

/** Keeps a value for each message, from its sending until its last copy has arrived or been dropped. */
export class InFlight<Value> {
  /** How many messages have a copy in flight. */
  count = 0;
  /** By sender, then by id. */
  private readonly flights: Map<number, Flight<Value>>[] = [];
  private readonly landedFrom = new Int32Array(landedKept);
  private readonly landedId = new Float64Array(landedKept);
  private landed = 0;

  /** How many messages are remembered, which includes the latest that have arrived. */
  get size(): number {
    return this.flights.reduce((sum, flights) => sum + flights.size, 0);
  }

  /** The values of the messages in flight. Each sender's come in the order in which they were sent. */
  values(): Value[] {
    return this.flights.flatMap((flights) =>
      [...flights.values()].flatMap(({ value, copies }) => (copies > 0 ? [value] : [])),
    );
  }

  sent({ node, id }: SendEvent, value: Value): void {
    this.flights[node] ??= new Map();
    this.flights[node].set(id, { value, copies: 1 });
    this.count++;
  }

  /** Undefined if the trace lacks the sending. */
  received({ from, id }: ReceiveEvent): Value | undefined {
    return this.change(from, id, -1);
  }

  mishap({ what, from, id }: LinkFaultEvent): void {
    if (what === 'dropped' || what === 'duplicated') this.change(from, id, what === 'dropped' ? -1 : 1);
  }

  /** Forgets the messages that pass the test, such as those whose receiver has died. */
  forget(test: (value: Value) => boolean): void {
    this.flights.forEach((flights) => {
      for (const [id, { value, copies }] of flights) {
        if (!test(value)) continue;
        flights.delete(id);
        if (copies > 0) this.count--;
      }
    });
  }

  private change(from: number, id: number, by: number): Value | undefined {
    const flight = this.flights[from]?.get(id);
    if (flight === undefined) return undefined;
    this.count += Number(flight.copies + by > 0) - Number(flight.copies > 0);
    flight.copies += by;
    if (flight.copies === 0) this.land(from, id);
    return flight.value;
  }

  private land(from: number, id: number): void {
    const slot = this.landed++ % landedKept;
    const flights = this.flights[this.landedFrom[slot]];
    const oldest = this.landedId[slot];
    if ((flights?.get(oldest)?.copies ?? 1) <= 0) flights.delete(oldest);
    this.landedFrom[slot] = from;
    this.landedId[slot] = id;
  }
}
