// The messages of a space-time diagram.
import type { DiagramLayout, LabelPlace, Scene } from './diagram-layout.ts';
import {
  type Colour,
  type LegendEntry,
  linePath,
  px,
  type Shape,
  seriesColour,
  seriesDashes,
  textWidth,
} from './drawing.ts';
import { type Arrow, progressOf } from './timeline.ts';

/** An arrow in pixels, cut to the part that is in view. */
export interface Shaft {
  arrow: Arrow;
  x1: number;
  y1: number;
  x2: number;
  y2: number;
  /** False if the arrow leaves the view before it ends. */
  showsEnd: boolean;
}

/** Arrows are labelled only if the diagram has this much width for each. */
const pixelsPerLabel = 36;
const pixelsPerFields = 50;
const steepestLabel = 0.9;
const mostInFullColour = 150;
const mostWithHeads = 1500;

/** A message's fields, as in "number 3, from 1". It is empty if the trace did not keep the message's body. */
export function describeFields(body: unknown): string {
  // A recovery wraps the protocol's message in one of the same type, whose own fields would only be noise here.
  const { type, body: inner } = Object(body);
  if (inner?.type !== undefined && inner.type === type) return describeFields(inner);
  return Object.entries(body ?? {})
    .flatMap(([name, value]) => (name === 'type' ? [] : `${name} ${JSON.stringify(value)}`))
    .join(', ');
}

export function shaftsOf(layout: DiagramLayout): Shaft[] {
  const shafts = layout.scene.timeline.arrows.flatMap((arrow) => shaftOf(layout, arrow) ?? []);
  if (shafts.length <= mostWithHeads) separate(shafts);
  return shafts;
}

function shaftOf(layout: DiagramLayout, arrow: Arrow): Shaft | null {
  const { now, usualUs, timeAxis } = layout.scene;
  const { message, start, end, fate } = arrow;
  const isTimed = layout.view.axis === 'us';
  // Heartbeats go on while all else is idle, and would fill a shortened stretch with ink.
  if (message.overhead && isTimed && timeAxis.isIdle(start.us)) return null;
  const x1 = layout.x(start);
  let x2 = layout.x(end ?? now);
  let share = 1;
  if (fate === 'lost') {
    // Most are lost as they are sent, which would leave nothing to see.
    share = 0.6;
    x2 = Math.max(x2, x1 + 14, isTimed ? layout.x({ ...start, us: start.us + share * usualUs }) : 0);
  } else if (end === null) share = progressOf(arrow, isTimed ? now.us : Number.POSITIVE_INFINITY, usualUs);
  if (share <= 0 || !layout.shows(x1, x2)) return null;
  const y1 = layout.y(message.node);
  const y2 = y1 + share * (layout.y(message.to) - y1);
  const [fromX, toX] = [layout.clamp(x1), layout.clamp(x2)];
  const yAt = (x: number): number => y1 + ((x - x1) / (x2 - x1)) * (y2 - y1);
  const showsEnd = toX === x2;
  return { arrow, x1: fromX, y1: fromX === x1 ? y1 : yAt(fromX), x2: toX, y2: showsEnd ? y2 : yAt(toX), showsEnd };
}

/** Messages that travel together, as ping and pong do, are drawn side by side. */
function separate(shafts: Shaft[]): void {
  const latest = new Map<string, { x: number; shift: number }>();
  for (const shaft of shafts) {
    const link = `${shaft.arrow.message.node} ${shaft.arrow.message.to}`;
    const before = latest.get(link);
    const shift = before && Math.abs(shaft.x1 - before.x) < 2 ? Math.min(10, before.shift + 5) : 0;
    latest.set(link, { x: shaft.x1, shift });
    shaft.x1 += shift;
    shaft.x2 += shift;
  }
}

export function drawArrows(layout: DiagramLayout, shafts: Shaft[]): void {
  const [own, overhead] = [false, true].map((is) => shafts.filter(({ arrow }) => arrow.message.overhead === is));
  for (const shaft of overhead) drawArrow(layout, shaft, shafts.length);
  for (const shaft of own) drawArrow(layout, shaft, own.length);
}

function drawArrow({ scene, shapes, lane }: DiagramLayout, shaft: Shaft, crowd: number): void {
  const { arrow, x1, y1, x2, y2 } = shaft;
  const { message, fate } = arrow;
  const isChosen = scene.cursor?.arrow === arrow;
  const isFaint = !isChosen && (message.overhead || crowd > mostInFullColour);
  const index = message.overhead ? -1 : scene.types.indexOf(message.type);
  const style = { stroke: seriesColour(index), opacity: isFaint ? 0.6 : undefined };
  const width = isChosen ? 3.5 : isFaint ? 1 : 1.6;
  const dashes = crowd > mostWithHeads ? undefined : seriesDashes(index);
  shapes.push({ d: linePath(x1, y1, x2, y2), ...style, width, dashes, role: 'message' });
  if (!shaft.showsEnd) return;
  if (fate === 'lost') {
    const arm = message.overhead || lane < 30 ? 3.5 : 6;
    shapes.push({ d: crossPath(x2, y2, arm), stroke: message.overhead ? 'faint' : 'bad', width: arm / 2 });
  } else if (crowd <= mostWithHeads) {
    const d = headPath(x2, y2, Math.atan2(y2 - y1, x2 - x1), 4 + 2.5 * width);
    shapes.push(
      fate === 'delivered' ? { d, fill: style.stroke, opacity: style.opacity } : { d, ...style, fill: 'card' },
    );
  }
}

function headPath(x: number, y: number, angle: number, size: number): string {
  const corner = (side: number): string =>
    `L${px(x - size * Math.cos(angle + side))} ${px(y - size * Math.sin(angle + side))}`;
  return `M${px(x)} ${px(y)}${corner(-0.42)}${corner(0.42)}z`;
}

function crossPath(x: number, y: number, arm: number): string {
  return linePath(x - arm, y - arm, x + arm, y + arm) + linePath(x - arm, y + arm, x + arm, y - arm);
}

export function labelArrows(layout: DiagramLayout, shafts: Shaft[]): void {
  const { scene, view, lane, left, right } = layout;
  const own = shafts.filter(({ arrow }) => !arrow.message.overhead);
  if (own.length * pixelsPerLabel > right - left || lane < 36) return;
  for (const { arrow, x2, y2, showsEnd } of own) if (arrow.fate === 'lost' && showsEnd) layout.reserve(x2, y2);
  const showsFields = view.showsFields && own.length * pixelsPerFields <= right - left;
  for (const shaft of own) {
    const { type, body } = shaft.arrow.message;
    const fields = showsFields ? describeFields(body) : '';
    const colour = seriesColour(scene.types.indexOf(type));
    if (fields === '' || !labelArrow(layout, shaft, `${type} (${fields})`, colour))
      labelArrow(layout, shaft, type, colour);
  }
}

/** A label follows a gentle slope, and lies across a steep one. It stays between two lanes, so that it covers no bar. */
function labelArrow(layout: DiagramLayout, { arrow, x1, y1, x2, y2 }: Shaft, text: string, colour: Colour): boolean {
  const { node, to } = arrow.message;
  const placesWithin = (reach: number): LabelPlace[] =>
    [0, -0.5, 0.5, -1, 1].flatMap((offset) =>
      Array.from({ length: Math.abs(to - node) }, (_, gap) => layout.y(node + Math.sign(to - node) * (gap + 0.5)))
        .map((y) => (y + offset * reach - y1) / (y2 - y1))
        .filter((share) => share > 0 && share < 1)
        .map((share): LabelPlace => [x1 + share * (x2 - x1), y1 + share * (y2 - y1)]),
    );
  const angle = Math.atan((y2 - y1) / (x2 - x1));
  const reach = Math.max(0, layout.lane / 2 - 24);
  const slack = reach + 12 - (Math.abs(Math.sin(angle)) * textWidth(text)) / 2;
  const fitsAlong = Math.abs(angle) <= steepestLabel && slack >= 0 && textWidth(text) < Math.hypot(x2 - x1, y2 - y1);
  if (fitsAlong && layout.labelAlong(text, placesWithin(slack), angle, colour)) return true;
  return layout.label(text, placesWithin(reach), colour);
}

export function arrowLegend({ types, expectsMessages }: Scene, shafts: Shaft[]): LegendEntry[] {
  const line = (index: number, x: number, y: number): Shape => ({
    d: linePath(x, y, x + 24, y),
    stroke: seriesColour(index),
    width: index < 0 ? 1 : 1.6,
    dashes: seriesDashes(index),
  });
  const entries = types.map((text, index): LegendEntry => ({ text, sample: (x, y) => [line(index, x, y)] }));
  const has = (test: (arrow: Arrow) => boolean): boolean => shafts.some(({ arrow }) => test(arrow));
  if (has(({ message }) => message.overhead)) entries.push({ text: 'overhead', sample: (x, y) => [line(-1, x, y)] });
  if (has(({ fate }) => fate === 'lost')) {
    entries.push({ text: 'lost', sample: (x, y) => [{ d: crossPath(x + 16, y, 5), stroke: 'bad', width: 2.5 }] });
  }
  if (expectsMessages || has(({ end }) => end === null)) {
    const sample = (x: number, y: number): Shape[] => [
      { d: linePath(x, y, x + 16, y) + headPath(x + 24, y, 0, 9), stroke: 'muted' },
    ];
    entries.push({ text: 'on its way', sample });
  }
  return entries;
}
