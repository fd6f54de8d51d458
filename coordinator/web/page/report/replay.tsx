// A saved run's diagram, with controls to step through it.
import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { counted, formatCount, formatMs, listed } from '../../../../shared/util/format.ts';
import type { Range } from '../../figures/axes.ts';
import { type Axis, positionOf } from '../../figures/diagram-layout.ts';
import { comfortableSteps, openingOf, rangeOf, sceneOf, stepsAround } from '../../figures/run-figures.ts';
import type { TimelineStep } from '../../figures/timeline.ts';
import type { RunReport, TraceWindow } from '../../page-data.ts';
import { Card, Stepper } from '../common/components.tsx';
import { Diagram, DiagramTools, zoomed } from '../diagram/diagram.tsx';
import { EventList } from '../diagram/event-list.tsx';

interface Position {
  window: number;
  /** The cursor's place in the whole trace. */
  place: number;
  axis: Axis;
  /** Until the user pans or zooms, the diagram shows the events around the cursor. */
  range?: Range;
}

const eventsListed = 5;

/** It keeps its position, so give it a new `key` for a new report. */
export function Replay({ report }: { report: RunReport }): JSX.Element {
  const { windows, violation, subject, events } = report;
  const { nodes, threads } = subject.scenario;
  const [position, setPosition] = useState<Position>(() => openingOf(report));
  const [showsFields, setShowsFields] = useState(false);
  const { axis, place } = position;
  const still = useMemo(() => sceneOf(report, position.window), [report, position.window]);
  const { steps } = still.timeline;
  const index = place - windows[position.window].first;
  const cursor = steps[index];
  const scene = { ...still, cursor };
  const whole = useMemo(() => rangeOf(still, axis), [still, axis]);
  const fitting = Math.round(comfortableSteps(nodes) * Math.min(1, innerWidth / 1100));
  const range = position.range ?? rangeOf(scene, axis, stepsAround(scene, axis, place, fitting));
  const view = { axis, range, showsFields };

  const show = (shown: Range): void => {
    const middle = (shown[0] + shown[1]) / 2;
    const shift = Math.max(0, whole[0] - middle) + Math.min(0, whole[1] - middle);
    setPosition({ ...position, range: [shown[0] + shift, shown[1] + shift] });
  };
  const at = (step: TimelineStep): number => positionOf(scene, axis, step.at);
  const isShown = (step: TimelineStep): boolean => at(step) > range[0] && at(step) < range[1];
  const zoom = (factor: number, around = isShown(cursor) ? at(cursor) : (range[0] + range[1]) / 2): void =>
    show(zoomed(range, factor, around, 1.2 * (whole[1] - whole[0])));
  const moveTo = (step: TimelineStep): void => {
    const reach = (range[1] - range[0]) / 2;
    const moved: Range = isShown(step) ? range : [at(step) - reach, at(step) + reach];
    setPosition({ ...position, place: step.at.step - 1, range: moved });
  };
  const open = (window: number): void => setPosition({ window, place: windows[window].focus, axis });

  const listedFrom = Math.max(0, Math.min(steps.length - eventsListed, index - Math.floor(eventsListed / 2)));
  const kept = windows.reduce((sum, window) => sum + window.events.length, 0);
  const tools = (
    <>
      {violation && (
        <button type="button" onClick={() => setPosition(openingOf(report))}>
          Go to the {violation.label}
        </button>
      )}
      <button type="button" onClick={() => show(whole)}>
        Fit
      </button>
      <DiagramTools
        {...{ subject, scene, view }}
        onAxis={(to) => setPosition({ ...position, axis: to, range: undefined })}
        onFields={setShowsFields}
        onZoom={zoom}
      />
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
              aria-pressed={number === position.window}
              onClick={() => open(number)}
            >
              {describeWindow(window)}
            </button>
          ))}
        </div>
      )}
      <Diagram scene={scene} view={view} onPan={show} onZoom={zoom} onPick={moveTo} />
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

function describeWindow({ reasons, events }: TraceWindow): string {
  const [from, to] = [events[0], events[events.length - 1]].map(({ atUs }) => formatMs(atUs / 1000));
  return `${listed(reasons, reasons.length)} (${from} to ${to})`;
}
