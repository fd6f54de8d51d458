import type { TraceEvent } from '../../../shared/trace/events.ts';
import type { HeldMessage } from '../documents.ts';

/** Merges the nodes' gates by when each message was sent, as far as `events` go back. */
export function oldestFirst(held: HeldMessage[], events: TraceEvent[]): HeldMessage[] {
  const places = new Map<string, number>();
  for (const [place, event] of events.entries()) {
    if (event.kind === 'send') places.set(`${event.node} ${event.id}`, place);
  }
  // A link's messages keep the order in which they arrived, whichever was sent first.
  const latest = new Map<string, number>();
  const placed = held.map((message) => {
    const link = `${message.from} ${message.to}`;
    const place = Math.max(places.get(`${message.from} ${message.id}`) ?? -1, latest.get(link) ?? -1);
    latest.set(link, place);
    return { message, place };
  });
  return placed.sort((a, b) => a.place - b.place).map(({ message }) => message);
}
