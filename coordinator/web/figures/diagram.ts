// A space-time diagram: a lane for each node, with its waits, sections and leases as bars, and messages as arrows.
import { multiples } from './axes.ts';
import { arrowLegend, drawArrows, labelArrows, shaftsOf } from './diagram-arrows.ts';
import { drawIdleStretches, drawLanesAndTicks, idleLegend, labelTimes } from './diagram-axes.ts';
import { DiagramLayout, type DiagramView, type LabelPlace, type Scene } from './diagram-layout.ts';
import {
  boxPath,
  circlePath,
  type Drawing,
  drawLegend,
  type LegendEntry,
  linePath,
  polygonPath,
  px,
  type Shape,
  textWidth,
} from './drawing.ts';
import type { Mark, Span } from './timeline.ts';

/** A span in pixels, cut to the part that is in view. */
interface Extent {
  span: Span;
  x: number;
  width: number;
}

type BarKind = Exclude<Span['kind'], 'fault'>;

const captionRows = [30, 14];
const mostLabelledMarks = 60;
const barHeight = 18;
/** Each kind of bar with its name in the legend. A later one is drawn over an earlier one. */
const bars: [BarKind, string][] = [
  ['evicted', 'evicted'],
  ['waiting', 'waiting'],
  ['inside', 'inside'],
  ['overrun', 'inside after its lease'],
  ['paused', 'paused'],
  ['dead', 'dead'],
  ['lease', 'lease'],
  ['own-lease', "lease, by its holder's timer"],
];
const symbols = { regenerated: 'regenerated', lost: 'gives the lock up', clock: 'clock fault', note: 'note' } as const;
/** A label that finds no room is left out, so the most important are placed first. */
const labelOrder: Mark['kind'][] = ['violation', 'stall', 'regenerated', 'lost', 'clock', 'server', 'epoch', 'note'];

export function drawDiagram(scene: Scene, view: DiagramView, width: number): Drawing {
  const layout = new DiagramLayout(scene, view, width);
  const { shapes, height } = layout;
  const extents = scene.timeline.spans.flatMap((span) => extentOf(layout, span) ?? []);
  const marks = scene.timeline.marks.filter(({ at }) => layout.shows(layout.x(at)));
  const shafts = shaftsOf(layout);
  drawFaults(layout, extents);
  const hasIdle = drawIdleStretches(layout);
  drawLanesAndTicks(layout);
  labelTimes(layout);
  for (const [kind] of bars) for (const extent of extents) if (extent.span.kind === kind) drawBar(layout, kind, extent);
  drawArrows(layout, shafts);
  for (const mark of marks) drawMark(layout, mark);
  drawForgotten(layout);
  drawCursor(layout);
  labelMarks(layout, marks);
  labelSpans(layout, extents);
  labelArrows(layout, shafts);
  const legend = [...spanLegend(extents), ...arrowLegend(scene, shafts), ...markLegend(marks, hasIdle)];
  const label = 'Space-time diagram, with a lane for each node';
  return { label, width, height: height + drawLegend(shapes, legend, height, width), shapes };
}

function extentOf(layout: DiagramLayout, span: Span): Extent | null {
  const [from, to] = [layout.x(span.start), layout.x(span.end ?? layout.scene.now)];
  const isEmpty = span.kind === 'overrun' && span.end?.us === span.start.us;
  if (isEmpty || span.node >= layout.scene.nodes || !layout.shows(from, to)) return null;
  return { span, x: layout.clamp(from), width: Math.max(2, layout.clamp(to) - layout.clamp(from)) };
}

/** The bands are filled as one shape, so that faults which overlap do not darken the picture. */
function drawFaults({ shapes, top, bottom }: DiagramLayout, extents: Extent[]): void {
  const faults = extents.filter(({ span }) => span.kind === 'fault');
  if (faults.length === 0) return;
  shapes.push(
    { d: faults.map(({ x, width }) => boxPath(x, top - 4, width, bottom - top + 4)).join(''), fill: 'band' },
    {
      d: faults.map(({ x, width }) => boxPath(x, top - 6, width, 3) + boxPath(x, top - 6, 2, 9)).join(''),
      fill: 'warn',
    },
  );
}

function isLease(kind: BarKind): boolean {
  return kind === 'lease' || kind === 'own-lease';
}

function drawBar(layout: DiagramLayout, kind: BarKind, { span, x, width }: Extent): void {
  const { shapes, lane } = layout;
  const height = Math.max(1, Math.min(barHeight, lane * 0.5));
  const y = layout.y(span.node);
  if (!isLease(kind)) return void shapes.push(...barOf(kind, x, y, width, height));
  // Several nodes may each keep a lease for this one, so each lease has a row of its own below the section.
  const rowHeight = Math.min(7, (lane - height) / (2 + (layout.scene.timeline.leaseRows || 1)));
  shapes.push(...barOf(kind, x, y + height / 2 + 2 + ((span.row ?? 0) + 0.5) * rowHeight, width, rowHeight * 3));
}

/** Each kind differs in shape or pattern, and not in colour alone. `height` is that of a section. */
function barOf(kind: BarKind, x: number, y: number, width: number, height: number): Shape[] {
  const box = (share: number): string => boxPath(x, y - (share * height) / 2, width, share * height);
  switch (kind) {
    case 'waiting':
      return [{ d: box(0.38), fill: 'waiting-bar' }];
    case 'inside':
      return [{ d: box(1), fill: 'inside-bar', stroke: width < 6 ? undefined : 'card', role: kind }];
    case 'overrun':
      return [
        { d: box(1), fill: 'bad', role: kind },
        { d: stripesPath(x, y, width, height), stroke: 'card', width: 1.5 },
      ];
    case 'paused':
      return [{ d: box(1.35), stroke: 'ink', dashes: [4, 3], role: kind }];
    case 'evicted':
      return [{ d: box(1.35), fill: 'evicted-bar', stroke: 'muted', dashes: [1, 2] }];
    case 'dead':
      return [{ d: box(1), fill: 'dead-bar', stroke: 'muted' }];
    case 'lease':
    case 'own-lease':
      return [{ d: box(0.24), fill: kind === 'lease' ? 'star' : 'card', stroke: 'ink', width: 0.75, role: kind }];
  }
}

function stripesPath(x: number, y: number, width: number, height: number): string {
  return multiples([x + 1, x + width - 7], 7)
    .map((at) => linePath(at, y + height / 2, at + 6, y - height / 2))
    .join('');
}

function symbolOf(kind: keyof typeof symbols, x: number, y: number): Shape[] {
  const outline = { stroke: 'ink', fill: 'card', width: 1.25, role: kind } as const;
  switch (kind) {
    case 'regenerated':
      return [{ d: polygonPath(x, y, 10, [11, 5]), ...outline, fill: 'star' }];
    case 'note':
      return [{ d: polygonPath(x, y, 4, [5]), ...outline }];
    case 'lost':
      return [{ d: circlePath(x, y, 7) + linePath(x - 5, y + 5, x + 5, y - 5), ...outline, stroke: 'bad', width: 2 }];
    case 'clock':
      return [
        { d: circlePath(x, y, 7), ...outline },
        { d: `M${px(x)} ${px(y - 5)}v5h4`, stroke: 'ink', width: 1.25 },
      ];
  }
}

function isSymbol(kind: Mark['kind']): kind is keyof typeof symbols {
  return kind in symbols;
}

function drawMark(layout: DiagramLayout, { kind, node, at }: Mark): void {
  const x = layout.x(at);
  if (isSymbol(kind)) return void layout.shapes.push(...symbolOf(kind, x, layout.y(node)));
  const style =
    kind === 'epoch' || kind === 'server'
      ? ({ stroke: 'muted', width: 1.25 } as const)
      : ({ stroke: 'bad', width: 2 } as const);
  layout.shapes.push({ d: linePath(x, layout.top - 6, x, layout.bottom), ...style, dashes: [6, 4] });
}

/** Covers the time before the first event that was kept. Empty lanes would say that nothing happened then. */
function drawForgotten(layout: DiagramLayout): void {
  const { shapes, left, top, bottom } = layout;
  const [first] = layout.scene.timeline.steps;
  const width = first === undefined || first.at.step === 1 ? 0 : layout.clamp(layout.x(first.at)) - left;
  if (width > 0) shapes.push({ d: boxPath(left, top, width, bottom - top), fill: 'page' });
  if (width < 70) return;
  shapes.push({ text: 'not kept', x: left + width / 2, y: (top + bottom) / 2, fill: 'muted', anchor: 'middle' });
}

function drawCursor(layout: DiagramLayout): void {
  const { cursor } = layout.scene;
  const x = cursor && layout.x(cursor.at);
  if (cursor === undefined || x === undefined || !layout.shows(x)) return;
  layout.shapes.push({ d: linePath(x, layout.top, x, layout.bottom), stroke: 'ink' });
  const { node } = cursor.event;
  if (node >= 0) layout.shapes.push({ d: circlePath(x, layout.y(node), 8), stroke: 'ink', width: 2 });
}

function labelMarks(layout: DiagramLayout, marks: Mark[]): void {
  const ranked = marks.toSorted((a, b) => labelOrder.indexOf(a.kind) - labelOrder.indexOf(b.kind));
  for (const { kind, node, at, text } of ranked.slice(0, mostLabelledMarks)) {
    const heights = isSymbol(kind) ? [layout.y(node) - 20, layout.y(node) + 20] : captionRows;
    const places = heights.map((y): LabelPlace => [layout.x(at), y]);
    if (text !== '') layout.label(text, places, kind === 'violation' || kind === 'stall' ? 'bad' : 'ink');
  }
}

function labelSpans(layout: DiagramLayout, extents: Extent[]): void {
  for (const { span, x, width } of extents) {
    const { kind, node, text } = span;
    const [middle, y] = [x + width / 2, layout.y(node)];
    const from = (...heights: number[]): LabelPlace[] => heights.map((height) => [x, height]);
    if (kind === 'fault') layout.label(text, from(...captionRows), 'warn', 'start');
    else if (text === '' || layout.lane < 16) continue;
    else if (kind !== 'inside') {
      if (width > textWidth(text) + 8) layout.label(text, [[middle, y]], 'ink');
    } else if (layout.lane >= 36 && width > 8) layout.label(text, from(y - 20), 'ink', 'start');
  }
}

function spanLegend(extents: Extent[]): LegendEntry[] {
  const kinds = new Set(['inside', 'waiting', ...extents.map(({ span }) => span.kind)]);
  const fault: LegendEntry = {
    text: 'fault',
    sample: (x, y) => [
      { d: boxPath(x + 8, y - 6, 16, 13), fill: 'band' },
      { d: boxPath(x + 8, y - 7, 16, 3), fill: 'warn' },
    ],
  };
  const entries = bars
    .filter(([kind]) => kinds.has(kind))
    .map(([kind, text]): LegendEntry => ({ text, sample: (x, y) => barOf(kind, x, y, 24, isLease(kind) ? 21 : 11) }));
  return kinds.has('fault') ? [...entries, fault] : entries;
}

function markLegend(marks: Mark[], hasIdle: boolean): LegendEntry[] {
  const entries = [...new Set(marks.map(({ kind }) => kind))]
    .filter(isSymbol)
    .map((kind): LegendEntry => ({ text: symbols[kind], sample: (x, y) => symbolOf(kind, x + 14, y) }));
  return hasIdle ? [...entries, idleLegend] : entries;
}
