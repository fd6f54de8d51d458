// Which stretches of a long trace a report keeps.

import { OpenEvents, trimmed } from '../../../shared/trace/recent-events.ts';
import type { SavedTrace } from '../../store/trace-file.ts';
import { embeddable } from '../html.ts';
import type { Window } from '../page-data.ts';

/** An event that is worth a window, by its place in the trace. */
export interface Highlight {
  place: number;
  reason: string;
  /** Of those that share a window, the weightiest is where it opens. */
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

/** Windows shrink until they fit, so none is ever given up. */
export function cutWindows(trace: SavedTrace, total: number, highlights: Highlight[]): Window[] {
  for (let radius = total <= wholeUpTo ? total : usualRadius; ; radius = Math.floor(radius / 4)) {
    const windows = cut(trace, rangesOf(highlights, radius, total));
    if (radius < 16 || Buffer.byteLength(embeddable(windows)) <= maxBytes) return windows;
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

function cut(trace: SavedTrace, ranges: Range[]): Window[] {
  const openEvents = new OpenEvents(trace.header.scenario.nodes);
  const windows: Window[] = [];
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
