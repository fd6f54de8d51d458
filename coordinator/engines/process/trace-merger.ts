// Merges the nodes' traces into one that respects causality. A node traces a turn of its event loop as one
// record before it sends anything, so whole records can be ordered, and need not be encoded again.
import { decodeEvents } from '../../../shared/trace/codec.ts';
import type { TraceEvent } from '../../../shared/trace/events.ts';

interface Turn {
  record: Uint8Array;
  events: TraceEvent[];
  atUs: number;
}

interface Source {
  turns: Turn[];
  next: number;
  /** The highest message id whose sending has been passed on. */
  sent: number;
}

export class TraceMerger {
  private readonly sources: Source[];

  constructor(
    nodes: number,
    private readonly emit: (record: Uint8Array, events: TraceEvent[]) => void,
  ) {
    this.sources = Array.from({ length: nodes }, () => ({ turns: [], next: 0, sent: 0 }));
  }

  hasPending(node: number): boolean {
    const { turns, next } = this.sources[node];
    return next < turns.length;
  }

  add(node: number, record: Uint8Array): void {
    const events = decodeEvents(record);
    if (events.length > 0) this.sources[node].turns.push({ record, events, atUs: events[events.length - 1].atUs });
  }

  /**
   * Passes records on, the earliest first among those whose messages' sendings have been passed on, for as long
   * as `goOn` agrees. True if some record is still waiting for a sending.
   */
  merge(goOn: (atUs: number) => boolean = () => true): boolean {
    const { sources } = this;
    for (;;) {
      let earliest: Source | undefined;
      let earliestUs = Number.POSITIVE_INFINITY;
      let isWaiting = false;
      for (const source of sources) {
        if (source.next === source.turns.length) continue;
        const turn = source.turns[source.next];
        if (turn.atUs >= earliestUs) continue;
        if (this.isReady(turn)) [earliest, earliestUs] = [source, turn.atUs];
        else isWaiting = true;
      }
      if (earliest === undefined) return isWaiting;
      if (!goOn(earliestUs)) return false;
      this.pass(earliest);
    }
  }

  private isReady({ events }: Turn): boolean {
    for (const event of events) {
      const hasArrived = event.kind === 'receive' || (event.kind === 'mishap' && event.node !== event.from);
      if (hasArrived && event.id > this.sources[event.from].sent) return false;
    }
    return true;
  }

  private pass(source: Source): void {
    const { record, events } = source.turns[source.next++];
    if (source.next === source.turns.length) {
      source.turns = [];
      source.next = 0;
    }
    for (const event of events) if (event.kind === 'send') source.sent = event.id;
    this.emit(record, events);
  }
}
