// A space-time diagram that can be dragged and zoomed. Its owner keeps the view that it shows.
import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { RunInfo } from '../../../run/run-info.ts';
import type { Range } from '../../figures/axes.ts';
import { drawDiagram } from '../../figures/diagram.ts';
import { type Axis, DiagramLayout, type DiagramView, type Scene } from '../../figures/diagram-layout.ts';
import { diagramFigure } from '../../figures/run-figures.ts';
import type { TimelineStep } from '../../figures/timeline.ts';
import { Choice } from '../common/components.tsx';
import { useDark, useKeys, useWidth } from '../common/hooks.ts';
import { DownloadButton } from '../common/picture.tsx';
import { paint } from './canvas.ts';

interface Props {
  scene: Scene;
  view: DiagramView;
  onPan(range: Range): void;
  /** `around` is the position on the axis that is to stay where it is. */
  onZoom(factor: number, around: number): void;
  onPick?(step: TimelineStep): void;
}

const dragPixels = 4;

export function Diagram({ scene, view, onPan, onZoom, onPick }: Props): JSX.Element {
  const [frame, width] = useWidth<HTMLDivElement>();
  const canvas = useRef<HTMLCanvasElement>(null);
  const drag = useRef<{ x: number; range: Range; hasMoved: boolean } | null>(null);
  const layout = new DiagramLayout(scene, view, width);
  const { range } = view;
  useDark();

  useLayoutEffect(() => {
    const pen = canvas.current?.getContext('2d');
    if (pen && width > 0) paint(pen, drawDiagram(scene, view, width));
  });

  const pan = (from: Range, pixels: number): void => {
    const by = layout.positionAt(pixels) - layout.positionAt(0);
    onPan([from[0] + by, from[1] + by]);
  };
  const move = ({ clientX }: PointerEvent): void => {
    if (drag.current === null) return;
    drag.current.hasMoved ||= Math.abs(clientX - drag.current.x) > dragPixels;
    if (drag.current.hasMoved) pan(drag.current.range, drag.current.x - clientX);
  };
  const release = ({ offsetX, offsetY }: PointerEvent): void => {
    const step = drag.current?.hasMoved === false && nearest(layout, offsetX, offsetY);
    drag.current = null;
    if (step) onPick?.(step);
  };
  // A plain turn of the wheel is left to scroll the page.
  const wheel = (event: WheelEvent): void => {
    const zooms = event.ctrlKey || event.metaKey;
    if (!zooms && Math.abs(event.deltaX) <= Math.abs(event.deltaY)) return;
    event.preventDefault();
    if (zooms) onZoom(Math.exp(event.deltaY / 300), layout.positionAt(event.offsetX));
    else pan(range, event.deltaX);
  };
  useKeys({ '[': () => pan(range, -width / 4), ']': () => pan(range, width / 4) });

  return (
    <div ref={frame} class="diagram">
      <canvas
        ref={canvas}
        role="img"
        aria-label="Space-time diagram, with a lane for each node"
        onPointerDown={(event) => {
          event.currentTarget.setPointerCapture(event.pointerId);
          drag.current = { x: event.clientX, range, hasMoved: false };
        }}
        onPointerMove={move}
        onPointerUp={release}
        onPointerCancel={() => {
          drag.current = null;
        }}
        onWheel={wheel}
      />
    </div>
  );
}

function nearest(layout: DiagramLayout, x: number, y: number): TimelineStep | undefined {
  const { steps } = layout.scene.timeline;
  const distance = ({ at, event }: TimelineStep): number =>
    Math.hypot(layout.x(at) - x, event.node < 0 ? 20 : layout.y(event.node) - y);
  return steps.reduce((best, step) => (distance(step) < distance(best) ? step : best), steps[0]);
}

const axes: [Axis, string][] = [
  ['us', 'Time'],
  ['step', 'Order'],
];

interface ToolsProps {
  /** These head the downloaded figure. */
  subject: Pick<RunInfo, 'name' | 'setting'>;
  scene: Scene;
  view: DiagramView;
  onAxis(axis: Axis): void;
  onFields(showsFields: boolean): void;
  onZoom(factor: number): void;
}

export function DiagramTools({ subject, scene, view, onAxis, onFields, onZoom }: ToolsProps): JSX.Element {
  const [zoomIn, zoomOut] = [(): void => onZoom(0.5), (): void => onZoom(2)];
  useKeys({ '+': zoomIn, '=': zoomIn, '-': zoomOut });
  return (
    <>
      <button type="button" aria-pressed={view.showsFields} onClick={() => onFields(!view.showsFields)}>
        Fields
      </button>
      <Choice label="Horizontal axis" options={axes} value={view.axis} onChange={onAxis} />
      <fieldset class="choice" aria-label="Zoom">
        <button type="button" aria-label="Zoom out" aria-keyshortcuts="-" onClick={zoomOut}>
          −
        </button>
        <button type="button" aria-label="Zoom in" aria-keyshortcuts="+" onClick={zoomIn}>
          +
        </button>
      </fieldset>
      <DownloadButton name="diagram" figure={() => diagramFigure(subject, scene, view)} />
    </>
  );
}

/** The range stays at least 8 units wide, be they microseconds or events, and at most `widest`. */
export function zoomed([from, to]: Range, factor: number, around: number, widest: number): Range {
  const allowed = Math.max(8, Math.min(widest, (to - from) * factor)) / (to - from);
  return [around - (around - from) * allowed, around + (to - around) * allowed];
}
