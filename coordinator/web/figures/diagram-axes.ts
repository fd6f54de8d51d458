// The frame of a space-time diagram: its lanes, its ticks, and the idle stretches that are shortened.
import { formatCount, formatMs, nodeName } from '../../../shared/util/format.ts';
import { multiples, type Range, roundStep } from './axes.ts';
import type { DiagramLayout, LabelPlace } from './diagram-layout.ts';
import { boxPath, type LegendEntry, linePath, px, type Shape, textWidth } from './drawing.ts';

export const idleLegend: LegendEntry = {
  text: 'idle time, shortened',
  sample: (x, y) => [{ d: boxPath(x + 4, y - 7, 20, 14), fill: 'rule' }, breakSign(x + 14, y)],
};

export function drawLanesAndTicks(layout: DiagramLayout): void {
  const { scene, view, shapes, left, right, top, bottom } = layout;
  const busy: Range[] = view.axis === 'us' ? scene.timeAxis.busyTimes(view.range) : [[1, view.range[1]]];
  const step = Math.max(1, roundStep(view.range[1] - view.range[0], Math.max(2, (right - left) / 80)));
  const inSeconds = step >= 2e5 || (busy[0]?.[0] ?? 0) >= 1e7;
  let freeFrom = 0;
  for (const [from, to] of busy) {
    for (const tick of multiples([view.axis === 'us' ? from : Math.max(from, view.range[0]), to], step)) {
      const x = layout.x({ us: tick, step: tick });
      const text = view.axis === 'step' ? formatCount(tick) : String(tick / (inSeconds ? 1e6 : 1e3));
      const reach = textWidth(text) / 2;
      if (x - reach < freeFrom || x + reach > right + 12) continue;
      freeFrom = x + reach + 8;
      shapes.push(
        { d: linePath(x, top, x, bottom + 4), stroke: 'rule' },
        { text, x, y: bottom + 14, fill: 'muted', anchor: 'middle' },
      );
    }
  }
  for (let node = 0; node < scene.nodes; node += Math.ceil(15 / layout.lane)) {
    const y = layout.y(node);
    shapes.push(
      { d: linePath(left, y, right, y), stroke: 'rule-strong' },
      { text: nodeName(node), x: left - 6, y, fill: 'ink', anchor: 'end' },
    );
  }
  const time = `${scene.isSimulated ? 'simulated time' : 'time'} (${inSeconds ? 's' : 'ms'})`;
  const text = view.axis === 'step' ? 'events, in order' : time;
  shapes.push({ text, x: (left + right) / 2, y: bottom + 32, fill: 'muted', anchor: 'middle' });
}

/** A lease is about time, which an axis of order does not show. So the time is written wherever much of it has passed. */
export function labelTimes(layout: DiagramLayout): void {
  const { steps, leaseRows } = layout.scene.timeline;
  if (layout.view.axis === 'us' || leaseRows === 0) return;
  const shown = steps.filter(({ at }) => layout.shows(layout.x(at)));
  // A replay spends a moment on each step, which the steps themselves do not count.
  const timesUs = shown.map(({ at }) => layout.scene.scriptTimesUs?.findLast((us) => us <= at.us) ?? at.us);
  const spanUs = (timesUs.at(-1) ?? 0) - (timesUs.at(0) ?? 0);
  for (const [index, { at }] of shown.entries()) {
    if (index === 0 || timesUs[index] - timesUs[index - 1] <= spanUs / 20) continue;
    const x = layout.x({ ...at, step: at.step - 0.5 });
    layout.shapes.push({ d: linePath(x, layout.top, x, layout.bottom), stroke: 'faint', dashes: [1, 3] });
    const places = [9, 24].map((rise): LabelPlace => [x + 2, layout.bottom - rise]);
    layout.label(`at ${formatMs(timesUs[index] / 1000)}`, places, 'muted', 'start');
  }
}

/** The usual sign for a broken axis. */
function breakSign(x: number, y: number): Shape {
  return { d: `M${px(x - 5)} ${px(y + 5)}l4 -10m2 10l4 -10`, stroke: 'ink', width: 1.25 };
}

/** Says whether any is in view. */
export function drawIdleStretches(layout: DiagramLayout): boolean {
  const { scene, shapes, top, bottom } = layout;
  const before = shapes.length;
  const stretches = layout.view.axis === 'us' ? scene.timeAxis.stretches : [];
  const labels: [text: string, x: number][] = [];
  for (const { fromUs, toUs, position } of stretches) {
    const [from, to] = [position, position + scene.timeAxis.shortLength].map((end) => layout.xOfPosition(end));
    if (!layout.shows(from, to)) continue;
    const [x, end] = [layout.clamp(from), layout.clamp(to)];
    shapes.push({ d: boxPath(x, top, end - x, bottom - top), fill: 'rule', opacity: 0.7, role: 'idle' });
    if (end - x < 6) continue;
    shapes.push(breakSign((x + end) / 2, bottom));
    labels.push([formatMs((toUs - fromUs) / 1000), (x + end) / 2]);
  }
  for (const [text, x] of labels) {
    const places = [top + 8, bottom - 16].map((y): LabelPlace => [x, y]);
    layout.label(text, places, 'muted');
  }
  return shapes.length > before;
}
