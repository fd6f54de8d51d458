// The bars of a comparison in which nothing was swept, and the histogram of a run's waits.
import { counted, formatMs, formatNumber } from '../../../shared/util/format.ts';
import type { RunReport } from '../page-data.ts';
import { drawAxes, inset, linearAxis, logAxis } from './axes.ts';
import { boxPath, type Drawing, drawLegend, fitted, type LegendEntry, linePath, type Shape } from './drawing.ts';
import type { Sample } from './line-chart.ts';

export interface Bar extends Omit<Sample, 'x'> {
  name: string;
  /** Follows the value, such as the formula in words. */
  remark: string;
}

const rowHeight = 34;
const histogramHeight = 200;

export function drawBarChart(bars: Bar[], title: string, width: number): Drawing {
  const most = Math.max(...bars.flatMap(({ value, margin, predicted }) => [(value ?? 0) + margin, predicted ?? 0]));
  const [right, bottom] = [width - inset.right, bars.length * rowHeight];
  const x = linearAxis(title, most, [6, right]);
  const shapes = drawAxes(right, bottom, x);
  const tick = (at: number, y: number): Shape => ({ d: linePath(at, y - 8, at, y + 8), stroke: 'ink', width: 2.5 });
  const errorBar = (from: number, to: number, y: number): Shape => ({
    d: `${linePath(from, y - 4, from, y + 4)}${linePath(from, y, to, y)}${linePath(to, y - 4, to, y + 4)}`,
    stroke: 'ink',
    role: 'error-bars',
  });
  for (const [row, { name, value, margin, predicted, remark }] of bars.entries()) {
    const y = row * rowHeight + 23;
    const figure = value === null ? 'no figure' : formatNumber(value) + (margin ? ` ± ${formatNumber(margin)}` : '');
    const text = fitted(`${fitted(name, width / 2)}: ${figure}${remark}`, width - 12);
    shapes.push({ text, x: x.at(0) + 2, y: y - 14, fill: 'ink' });
    if (value !== null) shapes.push({ d: boxPath(x.at(0), y - 5, x.at(value) - x.at(0), 10), fill: 'series-3' });
    if (value !== null && margin > 0) shapes.push(errorBar(x.at(Math.max(0, value - margin)), x.at(value + margin), y));
    if (predicted !== null) shapes.push(tick(x.at(predicted), y));
  }
  const legend: LegendEntry[] = [];
  if (bars.some(({ predicted }) => predicted !== null)) {
    legend.push({ text: 'the formula, or its upper bound', sample: (at, y) => [tick(at + 20, y)] });
  }
  if (bars.some(({ margin }) => margin > 0)) {
    legend.push({ text: '95% confidence interval', sample: (at, y) => [errorBar(at + 4, at + 22, y)] });
  }
  const height = bottom + inset.bottom;
  return { label: title, width, height: height + drawLegend(shapes, legend, height, width), shapes };
}

/** `bins` must not be empty. */
export function drawHistogram(bins: RunReport['waits'], width: number): Drawing {
  const [right, bottom] = [width - inset.right, histogramHeight - inset.bottom];
  const x = logAxis('wait in ms (log scale)', [bins[0].fromMs, bins[bins.length - 1].toMs], [inset.left, right]);
  const y = linearAxis('entries', Math.max(...bins.map(({ count }) => count)), [bottom, inset.top]);
  const columns = bins.map(({ fromMs, toMs, count }): Shape => {
    // A single long wait matters, and must not vanish beside thousands of short ones.
    const size = Math.max(2, bottom - y.at(count));
    return {
      d: boxPath(x.at(fromMs), bottom - size, Math.max(1, x.at(toMs) - x.at(fromMs) - 1), size),
      fill: 'series-0',
      tip: `${formatMs(fromMs)} to ${formatMs(toMs)}: ${counted(count, 'entry', 'entries')}`,
    };
  });
  const axes = drawAxes(right, bottom, x, { ...y, ticks: y.ticks.filter(Number.isInteger) });
  return { label: 'A histogram of the waits', width, height: histogramHeight, shapes: [...axes, ...columns] };
}
