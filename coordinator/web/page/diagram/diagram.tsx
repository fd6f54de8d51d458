// A space-time diagram that can be dragged and zoomed. Its owner keeps the range that it shows.
import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { Choice } from '../common/components.tsx';
import { useDark, useKeys, useWidth } from '../common/hooks.ts';
import { cssColour } from '../common/palette.ts';
import { type Axis, DiagramCanvas, heightFor, type Range, scaleFor } from './diagram-canvas.ts';
import { paint, type Scene } from './paint.ts';
import type { TimelineStep } from './timeline.ts';

interface Props {
  scene: Scene;
  nodes: number;
  axis: Axis;
  range: Range;
  onPan(range: Range): void;
  /** `around` is the point of the axis that is to stay where it is. */
  onZoom(factor: number, around: number): void;
  onPick?(step: TimelineStep): void;
}

const dragPixels = 4;

export function Diagram({ scene, nodes, axis, range, onPan, onZoom, onPick }: Props): JSX.Element {
  const [frame, width] = useWidth<HTMLDivElement>();
  const canvas = useRef<HTMLCanvasElement>(null);
  const sheet = useRef<DiagramCanvas | null>(null);
  const drag = useRef<{ x: number; range: Range; hasMoved: boolean } | null>(null);
  const height = heightFor(nodes);
  useDark();

  useLayoutEffect(() => {
    const pen = canvas.current?.getContext('2d');
    if (!pen || width === 0) return;
    const size = { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) };
    if (pen.canvas.width !== size.width || pen.canvas.height !== size.height) Object.assign(pen.canvas, size);
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width, height);
    sheet.current = new DiagramCanvas(pen, width, nodes, axis, range);
    paint(sheet.current, scene);
  });

  const pan = (from: Range, pixels: number): void => {
    const scale = scaleFor(from, width);
    const by = scale.invert(pixels) - scale.invert(0);
    onPan([from[0] + by, from[1] + by]);
  };
  const move = ({ clientX }: PointerEvent): void => {
    if (drag.current === null) return;
    drag.current.hasMoved ||= Math.abs(clientX - drag.current.x) > dragPixels;
    if (drag.current.hasMoved) pan(drag.current.range, drag.current.x - clientX);
  };
  const release = ({ offsetX, offsetY }: PointerEvent): void => {
    const step = drag.current?.hasMoved === false && sheet.current && nearest(sheet.current, scene, offsetX, offsetY);
    drag.current = null;
    if (step) onPick?.(step);
  };
  // A plain turn of the wheel is left to scroll the page.
  const wheel = (event: WheelEvent): void => {
    const zooms = event.ctrlKey || event.metaKey;
    if (!zooms && Math.abs(event.deltaX) <= Math.abs(event.deltaY)) return;
    event.preventDefault();
    if (zooms) onZoom(Math.exp(event.deltaY / 300), scaleFor(range, width).invert(event.offsetX));
    else pan(range, event.deltaX);
  };
  useKeys({ '[': () => pan(range, -width / 4), ']': () => pan(range, width / 4) });

  return (
    <div ref={frame} class="diagram">
      <canvas
        ref={canvas}
        role="img"
        aria-label="Space-time diagram, with a lane for each node"
        style={{ height: `${height}px` }}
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
      <Legend scene={scene} />
    </div>
  );
}

function nearest(sheet: DiagramCanvas, { timeline }: Scene, x: number, y: number): TimelineStep | undefined {
  const distance = ({ at, event }: TimelineStep): number =>
    Math.hypot(sheet.x(at) - x, event.node < 0 ? 20 : sheet.y(event.node) - y);
  return timeline.steps.reduce((best, step) => (distance(step) < distance(best) ? step : best), timeline.steps[0]);
}

function Legend({ scene: { types, timeline } }: { scene: Scene }): JSX.Element {
  const key = (text: string, shape: string, background?: string, sign?: string): JSX.Element => (
    <li key={`${shape} ${text}`}>
      <span class={`key ${shape}`} style={{ background }} aria-hidden="true">
        {sign}
      </span>
      {text}
    </li>
  );
  return (
    <ul class="legend">
      {key('inside', 'bar', 'var(--inside-bar)')}
      {key('waiting', 'thin', 'var(--waiting-bar)')}
      {types.map((type, index) => key(type, 'line', cssColour(index)))}
      {timeline.arrows.some(({ message }) => message.overhead) && key('overhead', 'line', cssColour(-1))}
      {key('lost', 'cross', undefined, '✕')}
      {key('fault', 'band')}
      {timeline.marks.some(({ kind }) => kind === 'regenerated') && key('regenerated', 'star', undefined, '★')}
    </ul>
  );
}

const axes: [Axis, string][] = [
  ['us', 'Time'],
  ['step', 'Order'],
];

interface ToolsProps {
  axis: Axis;
  onAxis(axis: Axis): void;
  onZoom(factor: number): void;
}

export function DiagramTools({ axis, onAxis, onZoom }: ToolsProps): JSX.Element {
  const [zoomIn, zoomOut] = [(): void => onZoom(0.5), (): void => onZoom(2)];
  useKeys({ '+': zoomIn, '=': zoomIn, '-': zoomOut });
  return (
    <>
      <Choice label="Horizontal axis" options={axes} value={axis} onChange={onAxis} />
      <fieldset class="choice" aria-label="Zoom">
        <button type="button" aria-label="Zoom out" aria-keyshortcuts="-" onClick={zoomOut}>
          −
        </button>
        <button type="button" aria-label="Zoom in" aria-keyshortcuts="+" onClick={zoomIn}>
          +
        </button>
      </fieldset>
    </>
  );
}

/** The range stays at least 8 units wide, be they microseconds or events, and at most `widest`. */
export function zoomed([from, to]: Range, factor: number, around: number, widest: number): Range {
  const allowed = Math.max(8, Math.min(widest, (to - from) * factor)) / (to - from);
  return [around - (around - from) * allowed, around + (to - around) * allowed];
}
