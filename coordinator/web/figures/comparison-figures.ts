// The charts of a comparison.
import type { ChartPoint, Metric, Slice, SweepKey } from '../../compare/sweep.ts';
import type { ComparisonReport } from '../page-data.ts';
import { drawBarChart } from './bar-charts.ts';
import type { Drawing } from './drawing.ts';
import { drawLineChart, type Sample, type Series } from './line-chart.ts';
import type { Figure } from './svg.ts';

export interface ChartOptions {
  isLogarithmic?: boolean;
  /** All other series are dimmed. */
  highlighted?: string;
}

export const metricNames: Record<Metric, string> = {
  messages: 'Messages per entry',
  wait: 'Wait for the lock',
  sync: 'Synchronisation delay',
  throughput: 'Throughput',
};

const axisTitles: Record<SweepKey, string> = {
  rate: 'requests per second at each thread',
  hot: "n0's share of all requests",
  latency: 'mean latency in ms',
  nodes: 'nodes, N',
  batch: 'most entries per grant',
  threads: 'threads per node',
};

const figureWidth = 760;

export function hasFigures({ points }: Slice, metric: Metric): boolean {
  return points.some((point) => point[metric] !== null);
}

function unitOf({ isSimulated, syncUnit, waitStatistic }: ComparisonReport, metric: Metric): string {
  const simulated = isSimulated ? 'simulated ' : '';
  return {
    messages: 'messages per entry',
    wait: `${waitStatistic} wait in ${simulated}ms`,
    sync: `mean, in ${syncUnit}`,
    throughput: `entries per ${simulated}second`,
  }[metric];
}

/** The slice must have figures for the metric. */
export function drawChart(
  report: ComparisonReport,
  { across, points }: Slice,
  metric: Metric,
  width: number,
  { isLogarithmic, highlighted }: ChartOptions = {},
): Drawing {
  const unit = unitOf(report, metric);
  // A formula speaks of the cluster's size, so it would only clutter a chart against anything else.
  const showsFormula = metric === 'messages' && (across === null || across === 'nodes');
  const sampleOf = (point: ChartPoint): Sample => ({
    x: (across && point.positions[across]) ?? 0,
    value: point[metric],
    margin: point.margins[metric],
    predicted: showsFormula ? (point.formula?.max ?? null) : null,
  });
  if (across === null) {
    const remarkOf = ({ formula, outcome, isOverloaded }: ChartPoint): string => {
      if (outcome !== 'holds') return ` · ${outcome}`;
      if (isOverloaded) return ' · overloaded';
      return showsFormula && formula ? ` · formula: ${formula.text}` : '';
    };
    const bars = points.map((point) => ({ ...sampleOf(point), name: point.series, remark: remarkOf(point) }));
    return drawBarChart(bars, unit, width);
  }
  const series = [...new Set(report.points.map((point) => point.series))].map(
    (name, index): Series => ({
      name,
      index,
      samples: points.filter((point) => point.series === name).map(sampleOf),
      isDimmed: name !== (highlighted ?? name),
    }),
  );
  const hasOverload = metric === 'wait' && points.some(({ isOverloaded }) => isOverloaded);
  const yTitle = hasOverload ? `${unit}, until overload` : unit;
  return drawLineChart({ series, xTitle: axisTitles[across], yTitle, isLogarithmic }, width);
}

export function chartFigure(
  report: ComparisonReport,
  slices: Slice[],
  metric: Metric,
  options: ChartOptions = {},
): Figure {
  const panels = slices
    .filter((slice) => hasFigures(slice, metric))
    .map((slice) => ({ heading: slice.heading, drawing: drawChart(report, slice, metric, figureWidth, options) }));
  return { title: metricNames[metric], caption: report.title, panels };
}
