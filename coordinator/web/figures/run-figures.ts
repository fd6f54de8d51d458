// The figures of a run, and the choice of what its diagram shows first.
import { planOf } from '../../../shared/scenario/plan.ts';
import { parseStep } from '../../../shared/scenario/steps.ts';
import { formatCount } from '../../../shared/util/format.ts';
import type { RunInfo } from '../../run/run-info.ts';
import type { RunReport } from '../page-data.ts';
import type { Range } from './axes.ts';
import { drawHistogram } from './bar-charts.ts';
import { drawDiagram } from './diagram.ts';
import { type Axis, type DiagramView, positionOf, type Scene } from './diagram-layout.ts';
import type { Figure } from './svg.ts';
import { TimeAxis } from './time-axis.ts';
import { Timeline, type TimelineStep } from './timeline.ts';

const shortTrace = 80;
const mostStepsToFault = 600;
const pixelsPerEvent = 30;
const diagramWidths: Range = [720, 1200];

/** The protocol's own list of message types, and then whatever else it has sent. */
export function typesOf(declared: string[], { byType }: RunReport['result']['messages']): string[] {
  return [...new Set([...declared, ...Object.keys(byType)])];
}

/** The scene of one of the report's windows. */
export function sceneOf({ windows, violation, subject, result }: RunReport, window: number): Scene {
  const { opening, first, events } = windows[window];
  const { nodes, engine, latencyMs, holdMs } = planOf(subject.scenario);
  const timeline = new Timeline(opening, first);
  timeline.add(events);
  const { steps, spans, marks } = timeline;
  const culprit = violation?.label === 'violation' && steps[violation.place - first];
  if (culprit) marks.push({ kind: 'violation', node: culprit.event.node, at: culprit.at, text: 'violation' });
  const timesUs = [...notable(steps).map(({ at }) => at.us), ...spans.flatMap(({ end }) => end?.us ?? [])];
  return {
    timeline,
    nodes,
    types: typesOf(subject.messageTypes, result.messages),
    timeAxis: new TimeAxis(timesUs, 1000 * Math.max(latencyMs, Math.min(1, holdMs))),
    now: { us: Math.max(...steps.map(({ at }) => at.us)), step: first + steps.length + 1 },
    usualUs: latencyMs * 1000,
    isSimulated: engine === 'sim',
    scriptTimesUs: engine === 'sim' ? scriptTimesOf(subject.scenario.steps ?? []) : undefined,
  };
}

function scriptTimesOf(lines: string[]): number[] | undefined {
  const steps = lines.map(parseStep);
  if (steps[0]?.kind !== 'clocks') return undefined;
  const timesUs = [0];
  for (const step of steps) {
    if (step.kind === 'wait') timesUs.push(timesUs[timesUs.length - 1] + Math.round(1000 * step.for));
  }
  return timesUs;
}

/** Leaves out recovery's overhead, which goes on whatever happens, and the end, which waits for the nodes to stop. */
function notable(steps: TimelineStep[]): TimelineStep[] {
  const kept = steps.filter(
    ({ event, arrow }) => !arrow?.message.overhead && event.kind !== 'end' && event.kind !== 'server-traffic',
  );
  return kept.length > 0 ? kept : steps;
}

/** Where a report opens: the window, the place in the trace, and the axis. */
export function openingOf({ windows, violation, events, subject }: RunReport): {
  window: number;
  place: number;
  axis: Axis;
} {
  const place = violation?.place ?? windows[0].focus;
  const window = windows.findLastIndex(({ first }) => first <= place);
  // The times of a replay mean nothing, and a few messages are easier to follow in order. Leases need their times.
  const kinds = new Set(windows[window].events.map(({ kind }) => kind));
  const isOrdered =
    subject.scenario.steps !== undefined || (events <= shortTrace && kinds.has('send') && !kinds.has('timer'));
  return { window, place, axis: isOrdered ? 'step' : 'us' };
}

/** The range that holds all of these steps. */
export function rangeOf(scene: Scene, axis: Axis, steps: TimelineStep[] = scene.timeline.steps): Range {
  const positions = (axis === 'us' ? notable(steps) : steps).map(({ at }) => positionOf(scene, axis, at));
  const [from, to] = [Math.min(...positions), Math.max(...positions)];
  const margin = Math.max(1, 0.03 * (to - from));
  return [from - margin, to + margin];
}

/**
 * About `count` steps around that place in the trace, of which most come before it.
 * On the time axis they reach back to the latest fault, if that is not far, since it is often the cause.
 */
export function stepsAround({ timeline }: Scene, axis: Axis, place: number, count: number): TimelineStep[] {
  const steps = axis === 'us' ? notable(timeline.steps) : timeline.steps;
  if (steps.length <= 2 * count) return steps;
  const index = steps.findLastIndex(({ at }) => at.step <= place + 1);
  const from = Math.max(0, Math.min(steps.length - count, index - Math.round(0.65 * count)));
  const fault = steps.findLastIndex(({ event }, at) => at <= index && event.kind === 'fault' && event.active);
  const showsFault = axis === 'us' && fault >= 0 && index - fault <= mostStepsToFault;
  return steps.slice(showsFault ? Math.max(0, Math.min(from, fault - count / 4)) : from, from + count);
}

/** How many steps fill a wide diagram without crowding it. */
export function comfortableSteps(nodes: number): number {
  return Math.min(400, 60 + 8 * nodes);
}

export function diagramFigure(
  { name, setting }: Pick<RunInfo, 'name' | 'setting'>,
  scene: Scene,
  view: DiagramView,
): Figure {
  const { axis, range } = view;
  const shown = scene.timeline.steps.filter(({ at }) => {
    const position = positionOf(scene, axis, at);
    return position >= range[0] && position <= range[1];
  });
  const width = Math.max(diagramWidths[0], Math.min(diagramWidths[1], shown.length * pixelsPerEvent));
  const drawing = drawDiagram({ ...scene, cursor: undefined }, view, width);
  const numbers = [shown.at(0), shown.at(-1)].map((step) => formatCount(step?.at.step ?? 0));
  const caption = shown.length === 0 ? setting : `${setting}; events ${numbers.join(' to ')}`;
  return { title: name, caption, panels: [{ drawing }] };
}

export function waitsFigure({ subject, waits }: RunReport): Figure {
  const drawing = drawHistogram(waits, 560);
  return { title: `Waits for the lock: ${subject.name}`, caption: subject.setting, panels: [{ drawing }] };
}
