// The two pictures that move between frames: the cluster, and its scrolling diagram.
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { RunInfo } from '../../../run/run-info.ts';
import type { Range } from '../../figures/axes.ts';
import type { Axis } from '../../figures/diagram-layout.ts';
import { TimeAxis } from '../../figures/time-axis.ts';
import { Card } from '../common/components.tsx';
import { Diagram, DiagramTools, zoomed } from '../diagram/diagram.tsx';
import type { Connection } from './connection.ts';
import { Ring } from './ring.tsx';

interface Props {
  connection: Connection;
  subject: RunInfo;
  types: string[];
  usualUs: number;
  onChoose(node: number): void;
}

const redrawMs = 30;
/** A live diagram scrolls at the pace of the clock, so it shortens nothing. */
const timeAxis = new TimeAxis();
const widest = { us: 600e6, step: 8000 };
const prefersStillness = matchMedia('(prefers-reduced-motion: reduce)');

export function Pictures({ connection, subject, types, usualUs, onChoose }: Props): JSX.Element {
  const { timeline, nowUs, shownState, problem, chosen, isRacing } = connection;
  const nodes = shownState.nodes.length;
  const [chosenAxis, setAxis] = useState<Axis | null>(null);
  const axis = chosenAxis ?? (isRacing ? 'step' : 'us');
  const [widths, setWidths] = useState({ us: innerWidth < 700 ? 4e6 : 8e6, step: 30 + 6 * nodes });
  /** Set once the user has dragged the diagram away from the present. */
  const [fixed, setFixed] = useState<Range | null>(null);
  const [showsFields, setShowsFields] = useState(false);
  useAnimation(problem === null && !isRacing && !prefersStillness.matches);

  const now = { us: nowUs, step: (timeline.steps.at(-1)?.at.step ?? 0) + 1 };
  const end = Math.max(now[axis], axis === 'step' ? widths.step : 0);
  const range: Range = fixed ?? [end - widths[axis], end];
  const { servers } = subject;
  const scene = { timeline, nodes, types, timeAxis, now, usualUs, isSimulated: false, expectsMessages: !servers };
  const view = { axis, range, showsFields };
  const zoom = (factor: number, around = (range[0] + range[1]) / 2): void => {
    const [from, to] = zoomed(range, factor, around, widest[axis]);
    setWidths({ ...widths, [axis]: to - from });
    if (fixed) setFixed([from, to]);
  };
  const switchAxis = (to: Axis): void => {
    setAxis(to);
    setFixed(null);
  };
  const fix = (to: Range | null): void => {
    setAxis(axis);
    setFixed(to);
  };
  const tools = (
    <>
      <button type="button" aria-pressed={fixed !== null} onClick={() => fix(fixed ? null : range)}>
        Freeze
      </button>
      <DiagramTools {...{ subject, scene, view }} onAxis={switchAxis} onFields={setShowsFields} onZoom={zoom} />
    </>
  );
  return (
    <div class="pictures">
      <Card title="Cluster" tools={<span class="muted">choose a node</span>}>
        <Ring state={shownState} arrows={timeline.arrows} {...{ servers, types, nowUs, usualUs, chosen, onChoose }} />
      </Card>
      <Card title="Space and time" tools={tools}>
        <Diagram scene={scene} view={view} onPan={fix} onZoom={zoom} />
      </Card>
    </div>
  );
}

function useAnimation(isOn: boolean): void {
  const [, setDrawnMs] = useState(0);
  useEffect(() => {
    if (!isOn) return;
    let request = requestAnimationFrame(function draw(nowMs: number): void {
      setDrawnMs((drawnMs) => (nowMs - drawnMs < redrawMs ? drawnMs : nowMs));
      request = requestAnimationFrame(draw);
    });
    return () => cancelAnimationFrame(request);
  }, [isOn]);
}
