import { formatCount, nodeName } from '../../../../shared/util/format.ts';
import { seriesColour } from '../common/palette.ts';
import type { DiagramCanvas } from './diagram-canvas.ts';
import {
  type Arrow,
  type Mark,
  type Moment,
  progressOf,
  type Span,
  type Timeline,
  type TimelineStep,
} from './timeline.ts';

export interface Scene {
  timeline: Timeline;
  types: string[];
  /** Where whatever has not ended stops. */
  now: Moment;
  /** What a message usually takes. */
  usualUs: number;
  isSimulated: boolean;
  cursor?: TimelineStep;
}

interface Shaft {
  arrow: Arrow;
  x1: number;
  y1: number;
  x2: number;
  y2: number;
  caption: string;
}

const captionRows = [30, 14];
const mostLabelledArrows = 24;
const mostArrowsWithHeads = 1500;
const mostLabelledMarks = 60;

export function paint(sheet: DiagramCanvas, scene: Scene): void {
  const { pen, left, right, bottom } = sheet;
  const { timeline, now, cursor } = scene;
  paintAxes(sheet, scene);
  pen.save();
  pen.beginPath();
  pen.rect(left, 0, right - left, bottom);
  pen.clip();
  const spans = timeline.spans.filter(({ start, end }) => sheet.shows(sheet.x(start), sheet.x(end ?? now)));
  const marks = timeline.marks.filter(({ at }) => sheet.shows(sheet.x(at)));
  const shafts = timeline.arrows.flatMap((arrow) => shaftOf(sheet, scene, arrow) ?? []);
  paintBands(sheet, spans, now);
  for (const kind of ['waiting', 'evicted', 'inside', 'paused', 'dead']) {
    for (const span of spans) if (span.kind === kind) paintSpan(sheet, span, now);
  }
  separate(shafts);
  const [own, overhead] = [false, true].map((is) => shafts.filter(({ arrow }) => arrow.message.overhead === is));
  for (const shaft of overhead) paintArrow(sheet, scene, shaft, shafts.length);
  for (const shaft of own) paintArrow(sheet, scene, shaft, own.length);
  for (const mark of marks) paintMark(sheet, mark);
  paintForgotten(sheet, timeline);
  if (cursor) paintCursor(sheet, cursor);
  paintLabels(sheet, scene, spans, marks, shafts);
  pen.restore();
}

function paintAxes(sheet: DiagramCanvas, { isSimulated }: Scene): void {
  const { scale, axis, left, right, top, bottom, lane, nodes } = sheet;
  const labelEvery = Math.ceil(15 / lane);
  for (let node = 0; node < nodes; node += labelEvery) {
    sheet.use('--rule-strong');
    sheet.line(left, sheet.y(node), right, sheet.y(node));
    sheet.use('--ink');
    sheet.text(nodeName(node), left - 6, sheet.y(node), 'right');
  }
  const [from, to] = scale.domain();
  const [unit, perUnit] = axis === 'step' ? ['', 1] : to - from >= 2e6 || from >= 1e7 ? ['s', 1e6] : ['ms', 1e3];
  const ticks = scale.ticks(Math.max(2, (right - left) / 110)).filter((tick) => tick >= 0 && Number.isInteger(tick));
  for (const tick of ticks) {
    const text = axis === 'step' ? formatCount(tick) : String(tick / perUnit);
    sheet.use('--rule');
    sheet.line(scale(tick), top, scale(tick), bottom + 4);
    sheet.use('--muted');
    if (scale(tick) + sheet.pen.measureText(text).width / 2 < right + 8)
      sheet.text(text, scale(tick), bottom + 14, 'center');
  }
  sheet.use('--muted');
  const title = axis === 'step' ? 'events, in order' : `${isSimulated ? 'simulated time' : 'time'} (${unit})`;
  sheet.text(title, (left + right) / 2, bottom + 32, 'center');
}

function extentOf(sheet: DiagramCanvas, { start, end }: Span, now: Moment): [x: number, width: number] {
  const x = Math.max(sheet.left - 4, sheet.x(start));
  return [x, Math.max(2, Math.min(sheet.right + 4, sheet.x(end ?? now)) - x)];
}

/** Filled as one shape, so that faults which overlap do not darken the picture. */
function paintBands(sheet: DiagramCanvas, spans: Span[], now: Moment): void {
  const { pen, top, bottom } = sheet;
  const extents = spans.filter(({ kind }) => kind === 'fault').map((span) => extentOf(sheet, span, now));
  pen.beginPath();
  for (const [x, width] of extents) pen.rect(x, top - 4, width, bottom - top + 4);
  sheet.use('--band');
  pen.fill();
  sheet.use('--warn');
  for (const [x, width] of extents) {
    pen.fillRect(x, top - 6, width, 3);
    pen.fillRect(x, top - 6, 2, 9);
  }
}

function paintSpan(sheet: DiagramCanvas, span: Span, now: Moment): void {
  const { pen, lane } = sheet;
  const { kind, node } = span;
  const [x, width] = extentOf(sheet, span, now);
  const height = Math.max(1, Math.min(kind === 'waiting' ? 7 : 18, lane * (kind === 'waiting' ? 0.26 : 0.62)));
  const y = sheet.y(node) - height / 2;
  pen.beginPath();
  pen.roundRect(x, y, width, height, 3);
  sheet.use(`--${kind}-bar`);
  pen.fill();
  if (kind === 'waiting' || width < 6) return;
  sheet.use(kind === 'inside' ? '--card' : '--muted', 1, kind === 'inside' || kind === 'dead' ? [] : [4, 3]);
  pen.stroke();
}

function shaftOf(sheet: DiagramCanvas, { now, usualUs }: Scene, arrow: Arrow): Shaft | null {
  const { message, start, end, fate } = arrow;
  const x1 = sheet.x(start);
  let x2 = sheet.x(end ?? now);
  let share = 1;
  if (fate === 'lost') {
    // Most are lost as they are sent, which would leave nothing to see.
    share = 0.6;
    x2 = Math.max(x2, x1 + 14, sheet.axis === 'us' ? sheet.scale(start.us + share * usualUs) : 0);
  } else if (end === null) share = progressOf(arrow, sheet.axis === 'us' ? now.us : Number.POSITIVE_INFINITY, usualUs);
  if (share <= 0 || !sheet.shows(x1, x2)) return null;
  const y1 = sheet.y(message.node);
  return {
    arrow,
    caption: message.overhead ? '' : message.type,
    x1,
    y1,
    x2,
    y2: y1 + share * (sheet.y(message.to) - y1),
  };
}

/** Messages that travel together, as ping and pong do, are drawn side by side. */
function separate(shafts: Shaft[]): void {
  const latest = new Map<string, { shaft: Shaft; x: number; shift: number }>();
  for (const shaft of shafts.length <= mostArrowsWithHeads ? shafts : []) {
    const link = `${shaft.arrow.message.node} ${shaft.arrow.message.to}`;
    const before = latest.get(link);
    const shift = before && Math.abs(shaft.x1 - before.x) < 2 ? Math.min(10, before.shift + 5) : 0;
    if (before && shift > 0) {
      shaft.caption = [before.shaft.caption, shaft.caption].filter(Boolean).join(' + ');
      before.shaft.caption = '';
    }
    latest.set(link, { shaft, x: shaft.x1, shift });
    shaft.x1 += shift;
    shaft.x2 += shift;
  }
}

function paintArrow(
  sheet: DiagramCanvas,
  { types, cursor }: Scene,
  { arrow, x1, y1, x2, y2 }: Shaft,
  crowd: number,
): void {
  const { pen } = sheet;
  const { message, fate } = arrow;
  const isChosen = cursor?.arrow === arrow;
  const width = isChosen ? 3.5 : message.overhead || crowd > 150 ? 1 : 1.75;
  const colour = seriesColour(message.overhead ? -1 : types.indexOf(message.type));
  pen.globalAlpha = isChosen || (crowd <= 150 && !message.overhead) ? 1 : 0.6;
  sheet.use(colour, width, fate === 'delivered' ? [] : [5, 3]);
  sheet.line(x1, y1, x2, y2);
  if (fate !== 'lost' && crowd <= mostArrowsWithHeads) {
    const [angle, size] = [Math.atan2(y2 - y1, x2 - x1), 4 + 2.5 * width];
    pen.beginPath();
    pen.moveTo(x2, y2);
    for (const side of [-0.42, 0.42])
      pen.lineTo(x2 - size * Math.cos(angle + side), y2 - size * Math.sin(angle + side));
    pen.fill();
  }
  pen.globalAlpha = 1;
  if (fate !== 'lost') return;
  const arm = message.overhead || sheet.lane < 30 ? 3.5 : 6;
  sheet.use(message.overhead ? '--faint' : '--bad', arm / 2);
  sheet.line(x2 - arm, y2 - arm, x2 + arm, y2 + arm);
  sheet.line(x2 - arm, y2 + arm, x2 + arm, y2 - arm);
}

function paintMark(sheet: DiagramCanvas, { kind, node, at }: Mark): void {
  const { pen } = sheet;
  const [x, y] = [sheet.x(at), sheet.y(node)];
  if (kind !== 'regenerated' && kind !== 'note') {
    sheet.use(kind === 'epoch' ? '--muted' : '--bad', kind === 'epoch' ? 1.25 : 2, [6, 4]);
    return sheet.line(x, sheet.top - 6, x, sheet.bottom);
  }
  const [corners, radius] = kind === 'note' ? [4, 5] : [10, 12];
  pen.beginPath();
  for (let corner = 0; corner < corners; corner++) {
    const reach = kind === 'regenerated' && corner % 2 === 1 ? 0.45 * radius : radius;
    const angle = (2 * Math.PI * corner) / corners;
    pen.lineTo(x + reach * Math.sin(angle), y - reach * Math.cos(angle));
  }
  pen.closePath();
  sheet.use(kind === 'note' ? '--card' : '--star');
  pen.fill();
  sheet.use('--ink', 1.25);
  pen.stroke();
}

/** Empty lanes would say that nothing happened there. */
function paintForgotten(sheet: DiagramCanvas, { steps: [first] }: Timeline): void {
  const { left, top, bottom } = sheet;
  const width = first === undefined || first.at.step === 1 ? 0 : Math.min(sheet.right, sheet.x(first.at)) - left;
  if (width <= 0) return;
  sheet.use('--page');
  sheet.pen.fillRect(left, top, width, bottom - top);
  sheet.use('--muted');
  if (width > 70) sheet.text('not kept', left + width / 2, (top + bottom) / 2, 'center');
}

function paintCursor(sheet: DiagramCanvas, { at, event }: TimelineStep): void {
  const x = sheet.x(at);
  sheet.use('--ink', 1);
  sheet.line(x, sheet.top, x, sheet.bottom);
  if (event.node < 0) return;
  sheet.use('--ink', 2);
  sheet.pen.beginPath();
  sheet.pen.arc(x, sheet.y(event.node), 8, 0, 2 * Math.PI);
  sheet.pen.stroke();
}

/** The most important first, since a label that finds no room is left out. */
function paintLabels(sheet: DiagramCanvas, { now }: Scene, spans: Span[], marks: Mark[], shafts: Shaft[]): void {
  const isFew = shafts.length <= mostLabelledArrows;
  for (const { arrow, x2, y2 } of isFew ? shafts : []) if (arrow.fate === 'lost') sheet.reserve(x2, y2);
  const rank = ['violation', 'stall', 'regenerated', 'epoch', 'note'];
  const ranked = marks.toSorted((a, b) => rank.indexOf(a.kind) - rank.indexOf(b.kind)).slice(0, mostLabelledMarks);
  for (const { kind, node, at, text } of ranked) {
    const isAlarm = kind === 'violation' || kind === 'stall';
    const heights = node < 0 || isAlarm ? captionRows : [sheet.y(node) - 20, sheet.y(node) + 20];
    sheet.label(text, sheet.x(at), heights, isAlarm ? '--bad' : '--ink');
  }
  for (const { kind, node, text, start, end } of spans) {
    const [from, to] = [Math.max(sheet.left, sheet.x(start)), Math.min(sheet.right, sheet.x(end ?? now))];
    if (kind === 'fault') sheet.label(text, from, captionRows, '--warn', 'left');
    else if (kind !== 'inside' && kind !== 'waiting' && to - from > 60 && sheet.lane >= 16) {
      sheet.label(text, (from + to) / 2, [sheet.y(node)], '--ink');
    }
  }
  for (const { caption, x1, y1, x2, y2 } of isFew ? shafts : []) {
    // Half a lane from the sender, so that it lies on no lane's bars.
    const share = sheet.lane / 2 / Math.abs(y2 - y1);
    const x = x1 + share * (x2 - x1);
    if (share > 1 || sheet.lane < 36 || caption === '' || !sheet.shows(x) || x > sheet.right - 40) continue;
    sheet.label(caption, x, [y1 + share * (y2 - y1)], '--muted');
  }
}
