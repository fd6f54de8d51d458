// Scales from values to pixels, and the frame of a chart: its axes, their titles and the grid.
import { formatNumber } from '../../../shared/util/format.ts';
import { linePath, type Shape, textWidth } from './drawing.ts';

export type Range = [from: number, to: number];

export interface ChartAxis {
  title: string;
  ticks: number[];
  at(value: number): number;
}

export const inset = { left: 52, right: 20, top: 28, bottom: 42 } as const;

export function interpolate(value: number, [from, to]: Range, [start, end]: Range): number {
  return to === from ? (start + end) / 2 : start + ((value - from) / (to - from)) * (end - start);
}

/** A step of 1, 2 or 5 times a power of ten, which divides the length into at most that many parts. */
export function roundStep(length: number, parts: number): number {
  const power = 10 ** Math.floor(Math.log10(length / parts));
  return power * ([1, 2, 5].find((digit) => digit * power * parts >= length) ?? 10);
}

/** The multiples of `step` within the range. */
export function multiples([from, to]: Range, step: number): number[] {
  const [first, last] = [Math.ceil(from / step - 1e-9), Math.floor(to / step + 1e-9)];
  return Array.from({ length: Math.max(0, last - first + 1) }, (_, at) =>
    Number(((first + at) * step).toPrecision(12)),
  );
}

/** From 0 to a round number that is at least `most`. */
export function linearAxis(title: string, most: number, pixels: Range): ChartAxis {
  const step = roundStep(most || 1, 6);
  const domain: Range = [0, Math.ceil((most || 1) / step) * step];
  return { title, ticks: multiples(domain, step), at: (value) => interpolate(value, domain, pixels) };
}

/** A logarithmic axis between round numbers. If a value is 0, it gets a place of its own below all others. */
export function logAxis(title: string, values: number[], pixels: Range): ChartAxis {
  const positive = values.some((value) => value > 0) ? values.filter((value) => value > 0) : [1];
  const [least, most] = [Math.min(...positive), Math.max(...positive)];
  const digits = most / least > 3000 ? [1] : [1, 2, 5];
  const rounded = multiples([Math.floor(Math.log10(least)) - 1, Math.ceil(Math.log10(most)) + 1], 1).flatMap((power) =>
    digits.map((digit) => Number(`${digit}e${power}`)),
  );
  const from = rounded.findLastIndex((tick) => tick <= least);
  const to = rounded.findIndex((tick) => tick >= most);
  const ticks = rounded.slice(from, Math.max(from + 1, to) + 1);
  const floor = values.includes(0) ? ticks[0] / 3 : ticks[0];
  const domain: Range = [Math.log(floor), Math.log(ticks[ticks.length - 1])];
  return {
    title,
    ticks: values.includes(0) ? [0, ...ticks] : ticks,
    at: (value) => interpolate(Math.log(Math.max(value, floor)), domain, pixels),
  };
}

function formatTick(value: number): string {
  if (value >= 1e6) return `${formatNumber(value / 1e6)}M`;
  if (value >= 1e4) return `${formatNumber(value / 1e3)}k`;
  return value < 1 ? String(Number(value.toPrecision(3))) : formatNumber(value);
}

/** Leaves out the ticks that would crowd the one before. */
function spaced({ ticks, at }: ChartAxis, room: (tick: number) => number): number[] {
  const kept: number[] = [];
  for (const tick of ticks) {
    if (kept.length === 0 || Math.abs(at(tick) - at(kept[kept.length - 1])) >= room(tick)) kept.push(tick);
  }
  return kept;
}

/** `right` and `bottom` are the edges of the plotted area. A chart that labels its own rows has no `y`. */
export function drawAxes(right: number, bottom: number, x: ChartAxis, y?: ChartAxis): Shape[] {
  const left = y ? inset.left : 0;
  const shapes: Shape[] = [];
  if (y) {
    for (const tick of spaced(y, () => 18)) {
      shapes.push(
        { d: linePath(left, y.at(tick), right, y.at(tick)), stroke: 'rule' },
        { text: formatTick(tick), x: left - 8, y: y.at(tick), fill: 'muted', anchor: 'end' },
      );
    }
    shapes.push(
      { d: linePath(left, bottom, right, bottom), stroke: 'rule-strong' },
      { text: y.title, x: 0, y: 9, fill: 'muted' },
    );
  }
  for (const tick of spaced(x, (value) => textWidth(formatTick(value)) + 12)) {
    shapes.push(
      { d: linePath(x.at(tick), y ? bottom : 0, x.at(tick), bottom + 4), stroke: y ? 'rule-strong' : 'rule' },
      { text: formatTick(tick), x: x.at(tick), y: bottom + 14, fill: 'muted', anchor: 'middle' },
    );
  }
  return [...shapes, { text: x.title, x: (left + right) / 2, y: bottom + 33, fill: 'muted', anchor: 'middle' }];
}
