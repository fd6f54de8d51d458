// A saved run's diagram, with stepping.
import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { counted, formatCount, formatMs, listed } from '../../../../shared/util/format.ts';
import { readDurationMs } from '../../../../shared/util/value-readers.ts';
import type { RunReport, Window } from '../../page-data.ts';
import { Card, Stepper } from '../common/components.tsx';
import { Diagram, DiagramTools, zoomed } from '../diagram/diagram.tsx';
import type { Axis, Range } from '../diagram/diagram-canvas.ts';
import { EventList } from '../diagram/event-list.tsx';
import { Timeline, type TimelineStep } from '../diagram/timeline.ts';

interface View {
  window: number;
  /** The cursor's place in the whole trace. */
  place: number;
  axis: Axis;
  /** Null until the user pans or zooms: the neighbourhood of the cursor. */
  range: Range | null;
}

const eventsListed = 5;
const shortTrace = 80;

export function Replay({ report, types }: { report: RunReport; types: string[] }): JSX.Element {
  const { windows, violation, subject, events } = report;
  const { nodes, threads, latency, engine } = subject.scenario;
  const [view, setView] = useState(() => openingView(report));
  const { axis, place } = view;
  const { first } = windows[view.window];
  const timeline = useMemo(() => timelineOf(windows[view.window], violation), [view.window]);
  const { steps } = timeline;
  const index = place - first;
  const cursor = steps[index];
  const whole = useMemo(() => rangeOf(steps, axis), [timeline, axis]);
  const now = useMemo(
    () => ({ us: Math.max(...steps.map(({ at }) => at.us)), step: first + steps.length + 1 }),
    [timeline],
  );
  const range = view.range ?? neighbourhood(steps, index, axis, nodes);

  const show = (shown: Range): void => {
    const shift = Math.max(0, whole[0] - (shown[0] + shown[1]) / 2) + Math.min(0, whole[1] - (shown[0] + shown[1]) / 2);
    setView({ ...view, range: [shown[0] + shift, shown[1] + shift] });
  };
  const isShown = ({ at }: TimelineStep): boolean => at[axis] > range[0] && at[axis] < range[1];
  const zoom = (factor: number, around = isShown(cursor) ? cursor.at[axis] : (range[0] + range[1]) / 2): void =>
    show(zoomed(range, factor, around, 1.2 * (whole[1] - whole[0])));
  const moveTo = (step: TimelineStep): void => {
    const [centre, reach] = [step.at[axis], (range[1] - range[0]) / 2];
    setView({ ...view, place: step.at.step - 1, range: isShown(step) ? range : [centre - reach, centre + reach] });
  };
  const open = (window: number): void => setView({ window, place: windows[window].focus, axis, range: null });

  const listedFrom = Math.max(0, Math.min(steps.length - eventsListed, index - Math.floor(eventsListed / 2)));
  const scene = {
    timeline,
    types,
    now,
    cursor,
    usualUs: readDurationMs(latency) * 1000,
    isSimulated: engine === 'sim',
  };
  const kept = windows.reduce((sum, window) => sum + window.events.length, 0);
  const tools = (
    <>
      {violation && (
        <button type="button" onClick={() => setView(openingView(report))}>
          Go to the {violation.label}
        </button>
      )}
      <button type="button" onClick={() => show(whole)}>
        Fit
      </button>
      <DiagramTools axis={axis} onAxis={(to) => setView({ ...view, axis: to, range: null })} onZoom={zoom} />
    </>
  );
  return (
    <Card title="Space and time" tools={tools}>
      {kept < events && (
        <div class="row">
          <span class="muted">
            This report keeps {formatCount(kept)} of {counted(events, 'event')}, around:
          </span>
          {windows.map((window, number) => (
            <button
              key={window.first}
              type="button"
              class="small"
              aria-pressed={number === view.window}
              onClick={() => open(number)}
            >
              {describeWindow(window)}
            </button>
          ))}
        </div>
      )}
      <Diagram {...{ scene, nodes, axis, range }} onPan={show} onZoom={zoom} onPick={moveTo} />
      <Stepper
        step={index}
        last={steps.length - 1}
        label={`event ${formatCount(place + 1)} of ${formatCount(events)}`}
        onStep={(to) => moveTo(steps[to])}
      />
      <div aria-live="polite">
        <EventList
          steps={steps.slice(listedFrom, listedFrom + eventsListed)}
          hasThreads={threads > 1}
          current={cursor}
        />
      </div>
    </Card>
  );
}

function openingView({ windows, violation, events }: RunReport): View {
  const place = violation?.place ?? windows[0].focus;
  // A stall is noticed long after the last event, which on a time axis would squeeze all else into a corner.
  const axis = events <= shortTrace || violation?.label === 'stall' ? 'step' : 'us';
  return { window: windows.findLastIndex(({ first }) => first <= place), place, axis, range: null };
}

function timelineOf({ opening, first, events }: Window, violation: RunReport['violation']): Timeline {
  const timeline = new Timeline(opening, first);
  timeline.add(events);
  const step = violation?.label === 'violation' && timeline.steps[violation.place - first];
  if (step) timeline.marks.push({ kind: 'violation', node: step.event.node, at: step.at, text: 'violation' });
  return timeline;
}

/** The end of a run is recorded once its nodes have been shut down, which is not worth the room. */
function rangeOf(steps: TimelineStep[], axis: Axis): Range {
  const values = steps
    .filter(({ event }, index) => axis === 'step' || index === 0 || event.kind !== 'end')
    .map(({ at }) => at[axis]);
  const [from, to] = [Math.min(...values), Math.max(...values)];
  const margin = Math.max(1, 0.03 * (to - from));
  return [from - margin, to + margin];
}

/** Mostly what led up to that step. */
function neighbourhood(steps: TimelineStep[], index: number, axis: Axis, nodes: number): Range {
  const count = Math.round(Math.min(400, 40 + 8 * nodes) * Math.min(1, innerWidth / 900));
  const from = Math.max(0, Math.min(steps.length - count, index - Math.round(0.65 * count)));
  return rangeOf(steps.slice(from, from + count), axis);
}

function describeWindow({ reasons, events }: Window): string {
  const [from, to] = [events[0], events[events.length - 1]].map(({ atUs }) => formatMs(atUs / 1000));
  return `${listed(reasons, reasons.length)} (${from} to ${to})`;
}
