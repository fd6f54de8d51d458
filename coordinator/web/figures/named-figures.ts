// The figures that `export --format svg` can write, by their names.
import { InputError } from '../../../shared/util/errors.ts';
import { formatCount, listed } from '../../../shared/util/format.ts';
import { pickName } from '../../../shared/util/name-matching.ts';
import { metrics, slicesOf } from '../../compare/sweep.ts';
import type { ComparisonReport, ReportData, RunReport } from '../page-data.ts';
import type { Range } from './axes.ts';
import { chartFigure, hasFigures } from './comparison-figures.ts';
import type { Axis } from './diagram-layout.ts';
import {
  comfortableSteps,
  diagramFigure,
  openingOf,
  rangeOf,
  sceneOf,
  stepsAround,
  waitsFigure,
} from './run-figures.ts';
import { stepsFigure } from './steps-figure.ts';
import type { Figure } from './svg.ts';

export interface FigureOptions {
  /** Without a name, the first figure is drawn. */
  name?: string;
  /** The first and last event of a diagram, counted from 1. */
  events?: Range;
  showsFields: boolean;
}

type Figures = Record<string, () => Figure>;

export function namedFigure(report: ReportData, options: FigureOptions): Figure {
  if (options.events && report.kind !== 'run') throw new InputError("--events applies only to a cluster's diagram");
  const figures = figuresOf(report, options);
  const names = Object.keys(figures);
  if (names.length === 0) throw new InputError('there is nothing to draw: only runs that hold have figures');
  return figures[pickName('figure', options.name ?? names[0], names)]();
}

function figuresOf(report: ReportData, options: FigureOptions): Figures {
  if (report.kind === 'thread-runs') {
    throw new InputError('a run of "threads" keeps no steps to draw; export a counterexample of "check" instead');
  }
  if (report.kind === 'threads') return { steps: () => stepsFigure(report) };
  if (report.kind === 'comparison') return chartsOf(report);
  if (report.windows.length === 0) throw new InputError('there is nothing to draw: the trace has no events');
  return {
    diagram: () => diagramOf(report, openingOf(report).axis, options),
    time: () => diagramOf(report, 'us', options),
    order: () => diagramOf(report, 'step', options),
    ...(report.waits.length > 0 && { waits: () => waitsFigure(report) }),
  };
}

/** "wait" is drawn against the first swept setting, and "wait-by-nodes" against a further one. */
function chartsOf(report: ComparisonReport): Figures {
  const axes = report.axes.length > 0 ? report.axes : [null];
  const charts = axes.flatMap((across, index) => {
    const slices = slicesOf(report.points, across);
    return metrics
      .filter((metric) => slices.some((slice) => hasFigures(slice, metric)))
      .map((metric) => [index === 0 ? metric : `${metric}-by-${across}`, () => chartFigure(report, slices, metric)]);
  });
  return Object.fromEntries(charts);
}

function diagramOf(report: RunReport, axis: Axis, { events, showsFields }: FigureOptions): Figure {
  const { window, place } = openingOf(report);
  const scene = sceneOf(report, events ? windowWith(report, events) : window);
  const steps = events
    ? scene.timeline.steps.filter(({ at }) => at.step >= events[0] && at.step <= events[1])
    : stepsAround(scene, axis, place, comfortableSteps(scene.nodes));
  return diagramFigure(report.subject, scene, { axis, range: rangeOf(scene, axis, steps), showsFields });
}

function windowWith({ windows, events: total }: RunReport, [from, to]: Range): number {
  const kept = windows.map(({ first, events }) => [first + 1, first + events.length]);
  const index = kept.findIndex(([first, last]) => from >= first && from <= last && Math.min(to, total) <= last);
  if (index >= 0) return index;
  const ranges = kept.map((range) => range.join('..'));
  throw new InputError(`--events: of the trace's ${formatCount(total)} events, ${listed(ranges, 12)} can be drawn`);
}
