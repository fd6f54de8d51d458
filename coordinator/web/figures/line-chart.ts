// A measured value against a swept setting, with one line for each protocol.
import { formatNumber } from '../../../shared/util/format.ts';
import { type ChartAxis, drawAxes, inset, interpolate, linearAxis, logAxis, type Range } from './axes.ts';
import {
  circlePath,
  type Drawing,
  drawLegend,
  fitted,
  type LegendEntry,
  lineHeight,
  linePath,
  polygonPath,
  px,
  type Shape,
  seriesColour,
  seriesDashes,
  textWidth,
} from './drawing.ts';

export interface Sample {
  x: number;
  /** Null where the run has no such figure. The line breaks there. */
  value: number | null;
  /** Half the width of the 95% confidence interval, or 0. */
  margin: number;
  /** What the textbook's formula gives. */
  predicted: number | null;
}

export interface Series {
  name: string;
  /** Decides its colour, its dashes and its marker. */
  index: number;
  /** In rising order of `x`. */
  samples: Sample[];
  /** True while the user points at another series. */
  isDimmed?: boolean;
}

export interface LineChart {
  series: Series[];
  xTitle: string;
  yTitle: string;
  /** If this is left out, the spread of the values decides. */
  isLogarithmic?: boolean;
}

/** Series that lie so close together that they are drawn as one line, which carries all their names. */
type Bundle = Series[];

const leastHeight = 360;
const sampleWidth = 24;
const labelGap = 26;
const sameWithinPixels = 1.5;
const dimmed = 0.12;

export function drawLineChart({ series, xTitle, yTitle, isLogarithmic }: LineChart, width: number): Drawing {
  // The chart ends at the last value for which any series has a figure.
  const lastX = Math.max(
    ...series.flatMap(({ samples }) => samples.flatMap(({ x, value }) => (value === null ? [] : x))),
  );
  const drawn = series
    .filter(({ samples }) => samples.some(({ value }) => value !== null))
    .map((one) => ({ ...one, samples: one.samples.filter(({ x }) => x <= lastX) }));
  const samples = drawn.flatMap((one) => one.samples);
  const namesWidth = Math.min(230, Math.max(...drawn.map(({ name }) => textWidth(name))));
  const labelRoom = labelGap + sampleWidth + 8 + namesWidth;
  const hasSideLabels = width - labelRoom >= 280;
  const right = width - (hasSideLabels ? labelRoom : inset.right);
  const height = Math.max(leastHeight, hasSideLabels ? drawn.length * (lineHeight + 3) + inset.top + inset.bottom : 0);
  const bottom = height - inset.bottom;
  const x = sweptAxis(xTitle, samples, [inset.left + 12, right - 4]);
  const y = valueAxis(yTitle, samples, [bottom, inset.top], isLogarithmic);
  const bundles = bundlesOf(drawn, y);
  const shapes = [
    ...drawAxes(right, bottom, x, y),
    ...bundles.flatMap((bundle) => drawFormula(bundle, x, y)),
    ...bundles.flatMap((bundle) => drawLine(bundle, x, y)),
    // Hollow markers come last, so that a filled one shows through where two lines meet.
    ...bundles.toSorted((a, b) => a[0].index - b[0].index).flatMap((bundle) => drawMarkers(bundle, x, y)),
    ...(hasSideLabels ? drawSideLabels(bundles, right, namesWidth, [inset.top - 8, bottom + 8], x, y) : []),
  ];
  const legend = [...(hasSideLabels ? [] : bundles.flatMap(legendEntriesOf)), ...keysOf(samples)];
  const legendHeight = drawLegend(shapes, legend, height, width);
  return { label: `${yTitle} against ${xTitle}`, width, height: height + legendHeight, shapes };
}

/** The ticks are the swept values. They are spaced by their ratios if they grow faster than evenly. */
function sweptAxis(title: string, samples: Sample[], pixels: Range): ChartAxis {
  const ticks = [...new Set(samples.map(({ x }) => x))].sort((a, b) => a - b);
  const [least, most] = [ticks[0], ticks[ticks.length - 1]];
  const isLog = least > 0 && most / least >= 8 && most - ticks[ticks.length - 2] > 2.5 * (ticks[1] - least);
  const place = isLog ? Math.log : Number;
  const at = (value: number): number => interpolate(place(value), [place(least), place(most)], pixels);
  return { title: isLog ? `${title} (log scale)` : title, ticks, at };
}

function valueAxis(title: string, samples: Sample[], pixels: Range, isLogarithmic: boolean | undefined): ChartAxis {
  const values = samples.flatMap(({ value }) => value ?? []);
  const tops = samples.flatMap(({ value, margin, predicted }) => [
    ...(value === null ? [] : [value + margin]),
    ...(predicted === null ? [] : [predicted]),
  ]);
  const isSpread = Math.max(...values) > 20 * Math.min(...values.filter((value) => value > 0));
  if (isLogarithmic ?? isSpread) return logAxis(`${title} (log scale)`, [...values, ...tops], pixels);
  return linearAxis(title, Math.max(...tops), pixels);
}

function bundlesOf(series: Series[], y: ChartAxis): Bundle[] {
  const areSame = (a: Sample, b: Sample): boolean => {
    if (a.x !== b.x || (a.value === null) !== (b.value === null)) return false;
    return Math.abs(y.at(a.value ?? 0) - y.at(b.value ?? 0)) <= sameWithinPixels;
  };
  const bundles: Bundle[] = [];
  for (const one of series) {
    const same = bundles.find(
      ([{ samples }]) =>
        samples.length === one.samples.length && samples.every((sample, at) => areSame(sample, one.samples[at])),
    );
    if (same) same.push(one);
    else bundles.push([one]);
  }
  return bundles;
}

function opacityOf(bundle: Bundle): number | undefined {
  return bundle.every(({ isDimmed }) => isDimmed) ? dimmed : undefined;
}

function pathOf(samples: Sample[], key: 'value' | 'predicted', x: ChartAxis, y: ChartAxis): string {
  return samples
    .map(({ x: swept, [key]: value }, at) => {
      if (value === null) return '';
      return `${at > 0 && samples[at - 1][key] !== null ? 'L' : 'M'}${px(x.at(swept))} ${px(y.at(value))}`;
    })
    .join('');
}

function drawFormula(bundle: Bundle, x: ChartAxis, y: ChartAxis): Shape[] {
  const paths = new Set(bundle.map(({ samples }) => pathOf(samples, 'predicted', x, y)).filter(Boolean));
  const opacity = 0.2 * (opacityOf(bundle) ?? 1);
  return [...paths].map((d) => ({ d, stroke: seriesColour(bundle[0].index), width: 7, opacity, role: 'formula' }));
}

function drawLine(bundle: Bundle, x: ChartAxis, y: ChartAxis): Shape[] {
  const [{ index, samples }] = bundle;
  const style = { stroke: seriesColour(index), opacity: opacityOf(bundle) };
  const errorBars = samples.map(({ x: swept, value, margin }) => {
    if (value === null || margin === 0) return '';
    const [centre, low, high] = [x.at(swept), y.at(Math.max(0, value - margin)), y.at(value + margin)];
    const cap = (at: number): string => linePath(centre - 4, at, centre + 4, at);
    return linePath(centre, low, centre, high) + cap(low) + cap(high);
  });
  return [
    { d: pathOf(samples, 'value', x, y), ...style, width: 1.75, dashes: seriesDashes(index), role: 'measured' },
    ...(errorBars.some(Boolean) ? [{ d: errorBars.join(''), ...style, role: 'error-bars' }] : []),
  ];
}

function drawMarkers(bundle: Bundle, x: ChartAxis, y: ChartAxis): Shape[] {
  return bundle[0].samples.flatMap(({ x: swept, value }, at) => {
    if (value === null) return [];
    const tips = bundle.map(({ name, samples }) => `${name}: ${formatNumber(samples[at].value ?? 0)}`);
    const tip = `At ${formatNumber(swept)}, ${tips.join('; ')}`;
    return { ...markerOf(bundle[0].index, x.at(swept), y.at(value)), opacity: opacityOf(bundle), tip };
  });
}

/** There are five shapes. The first five series have them filled, and the next five hollow and larger. Then comes a cross. */
function markerOf(index: number, x: number, y: number): Shape {
  const style = index % 11;
  if (style === 10) {
    const d = linePath(x - 4, y - 4, x + 4, y + 4) + linePath(x - 4, y + 4, x + 4, y - 4);
    return { d, stroke: seriesColour(index), width: 1.75 };
  }
  const isHollow = style >= 5;
  const size = isHollow ? 4.8 : 3.6;
  const d = [
    circlePath(x, y, size),
    polygonPath(x, y, 4, [1.25 * size], 1 / 8),
    polygonPath(x, y, 3, [1.4 * size]),
    polygonPath(x, y, 4, [1.3 * size]),
    polygonPath(x, y, 3, [1.4 * size], 1 / 2),
  ][style % 5];
  return isHollow ? { d, stroke: seriesColour(index), width: 1.3 } : { d, fill: seriesColour(index) };
}

function drawSample(index: number, x: number, y: number): Shape[] {
  const line = { d: linePath(x, y, x + sampleWidth, y), stroke: seriesColour(index), width: 1.75 };
  return [{ ...line, dashes: seriesDashes(index) }, markerOf(index, x + sampleWidth / 2, y)];
}

/** Every name is written out near the end of its line. The names of a bundle share a bracket. */
function drawSideLabels(
  bundles: Bundle[],
  right: number,
  namesWidth: number,
  [top, bottom]: Range,
  x: ChartAxis,
  y: ChartAxis,
): Shape[] {
  const labels = bundles
    .map((bundle) => {
      const last = bundle[0].samples.findLast(({ value }) => value !== null) as Sample;
      const [endY, height] = [y.at(last.value ?? 0), bundle.length * lineHeight + 3];
      return { bundle, endX: x.at(last.x), endY, height, top: endY - height / 2 };
    })
    .sort((a, b) => a.endY - b.endY);
  // One pass pushes the labels down until none overlaps, and another lifts them back into the chart.
  let edge = top;
  for (const label of labels) {
    label.top = Math.max(label.top, edge);
    edge = label.top + label.height;
  }
  edge = bottom;
  for (const label of labels.toReversed()) {
    label.top = Math.min(label.top, edge - label.height);
    edge = label.top;
  }
  const [sampleX, textX] = [right + labelGap - 2, right + labelGap + sampleWidth + 7];
  return labels.flatMap(({ bundle, endX, endY, height, top }) => {
    const middle = top + height / 2;
    const leader: Shape = { d: linePath(endX + 7, endY, sampleX - 3, middle), stroke: 'rule-strong', width: 0.75 };
    const bracket: Shape = { d: `M${px(textX - 2)} ${px(top + 3)}h-3v${height - 6}h3`, stroke: 'muted' };
    const marks = [
      ...(endX > right - 10 ? [leader] : []),
      ...drawSample(bundle[0].index, sampleX, middle),
      ...(bundle.length > 1 ? [bracket] : []),
    ];
    const names = bundle.map(({ name, isDimmed }, row): Shape => {
      const place = { x: textX, y: top + 1.5 + (row + 0.5) * lineHeight };
      return { text: fitted(name, namesWidth), ...place, fill: 'ink', opacity: isDimmed ? dimmed : undefined };
    });
    return [...marks.map((shape) => ({ ...shape, opacity: opacityOf(bundle) })), ...names];
  });
}

function legendEntriesOf(bundle: Bundle): LegendEntry[] {
  return bundle.map(({ name }) => ({ text: name, sample: (x, y) => drawSample(bundle[0].index, x, y) }));
}

function keysOf(samples: Sample[]): LegendEntry[] {
  const formula: LegendEntry = {
    text: 'the formula, or its upper bound',
    sample: (x, y) => [{ d: linePath(x, y, x + sampleWidth, y), stroke: 'ink', width: 7, opacity: 0.2 }],
  };
  const interval: LegendEntry = {
    text: '95% confidence interval',
    sample: (x, y) => [{ d: `M${px(x + 14)} ${px(y - 6)}h8m-4 0v12m-4 0h8`, stroke: 'ink' }],
  };
  return [
    ...(samples.some(({ predicted }) => predicted !== null) ? [formula] : []),
    ...(samples.some(({ margin }) => margin > 0) ? [interval] : []),
  ];
}
