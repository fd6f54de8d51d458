// Chooses the stretches of a long trace that a report keeps.

import type { TraceEvent, TraceHeader } from '../../../shared/trace/events.ts';
import { OpenEvents, trimmed } from '../../../shared/trace/recent-events.ts';
import { embeddable, type TraceWindow } from '../page-data.ts';

/** A trace that can be read several times, from a file or from memory. */
export interface TraceSource {
  header: TraceHeader;
  events(): Iterable<TraceEvent>;
  /** After a full read, this says why the trace ended early, if it did. */
  warning?: string | null;
}

/** An event that is worth a window, by its place in the trace. */
export interface Highlight {
  place: number;
  reason: string;
  /** A window opens at the highlight with the greatest weight. */
  weight: number;
}

interface Range {
  first: number;
  end: number;
  highlights: Highlight[];
}

const wholeUpTo = 20_000;
const usualRadius = 2000;
const maxOpening = 5000;
const maxBytes = 6_000_000;

/** If the windows are too large together, all of them shrink. None is left out. */
export function cutWindows(trace: TraceSource, total: number, highlights: Highlight[]): TraceWindow[] {
  for (let radius = total <= wholeUpTo ? total : usualRadius; ; radius = Math.floor(radius / 4)) {
    const windows = cut(trace, rangesOf(highlights, radius, total));
    if (radius < 16 || new TextEncoder().encode(embeddable(windows)).length <= maxBytes) return windows;
  }
}

function rangesOf(highlights: Highlight[], radius: number, total: number): Range[] {
  const ranges: Range[] = [];
  for (const highlight of highlights.toSorted((a, b) => a.place - b.place)) {
    const { place } = highlight;
    const range = {
      first: Math.max(0, place - radius),
      end: Math.min(total, place + radius + 1),
      highlights: [highlight],
    };
    const last = ranges.at(-1);
    if (last === undefined || last.end < range.first) ranges.push(range);
    else Object.assign(last, { end: range.end, highlights: [...last.highlights, highlight] });
  }
  return ranges.filter(({ first, end }) => first < end);
}

function cut(trace: TraceSource, ranges: Range[]): TraceWindow[] {
  const openEvents = new OpenEvents(trace.header.scenario.nodes);
  const windows: TraceWindow[] = [];
  let [place, next] = [0, 0];
  for (const event of trace.events()) {
    if (next === ranges.length) break;
    const { first, end, highlights } = ranges[next];
    if (place === first) {
      const focus = highlights.reduce((best, other) => (other.weight > best.weight ? other : best)).place;
      const reasons = highlights.map(({ reason }) => reason);
      windows.push({ reasons, focus, first, opening: openEvents.events.slice(0, maxOpening), events: [] });
    }
    if (place >= first) windows[next].events.push(trimmed(event));
    if (++place === end) next++;
    openEvents.observe(event);
  }
  return windows;
}
