// Says where things lie in a space-time diagram, and places labels so that none covers another.
import { interpolate, type Range } from './axes.ts';
import { boxPath, type Colour, fitted, lineHeight, linePath, type Shape, textWidth } from './drawing.ts';
import type { TimeAxis } from './time-axis.ts';
import type { Moment, Timeline, TimelineStep } from './timeline.ts';

/** Events are spaced by their times, or evenly by their order. */
export type Axis = keyof Moment;

/** What a diagram shows. */
export interface Scene {
  timeline: Timeline;
  nodes: number;
  /** The message types, in the order of their colours. */
  types: string[];
  timeAxis: TimeAxis;
  /** Whatever has not ended is drawn up to here. */
  now: Moment;
  /** What a message usually takes. */
  usualUs: number;
  isSimulated: boolean;
  /** The legend always explains messages on their way. In a live diagram, that entry would otherwise flicker. */
  expectsMessages?: boolean;
  /** In a simulated replay with time: the times that its steps reach, in rising order. */
  scriptTimesUs?: number[];
  cursor?: TimelineStep;
}

/** Which part of a scene is drawn, and how. */
export interface DiagramView {
  axis: Axis;
  /** In positions on that axis. */
  range: Range;
  /** Whether an arrow's label has the message's fields as well as its type. */
  showsFields: boolean;
}

export type LabelPlace = [x: number, y: number];

/** `x` is its left edge, and `y` its middle. */
interface TextBox {
  x: number;
  y: number;
  width: number;
}

const margins = { left: 44, right: 12, top: 44, bottom: 42 } as const;
const widestLabel = 330;

export function positionOf({ timeAxis }: Scene, axis: Axis, at: Moment): number {
  return axis === 'step' ? at.step : timeAxis.positionOf(at.us);
}

export class DiagramLayout {
  readonly shapes: Shape[] = [];
  readonly left = margins.left;
  readonly top = margins.top;
  readonly right: number;
  readonly bottom: number;
  /** The height of the room for one node. */
  readonly lane: number;
  /** The height of the diagram with its axis, but without its legend. */
  readonly height: number;
  private readonly taken: TextBox[] = [];

  constructor(
    readonly scene: Scene,
    readonly view: DiagramView,
    width: number,
  ) {
    const { nodes, timeline } = scene;
    const roomyLane = 56 + 6 * timeline.leaseRows;
    this.right = width - margins.right;
    // Up to seven lanes get room for labels between them. More share the height, down to a hairline each.
    this.bottom = this.top + Math.min(720, Math.max(270, Math.min(nodes, 7) * roomyLane, nodes * 24));
    this.lane = (this.bottom - this.top) / nodes;
    this.height = this.bottom + margins.bottom;
  }

  x(at: Moment): number {
    return this.xOfPosition(positionOf(this.scene, this.view.axis, at));
  }

  xOfPosition(position: number): number {
    return interpolate(position, this.view.range, [this.left, this.right]);
  }

  positionAt(x: number): number {
    return interpolate(x, [this.left, this.right], this.view.range);
  }

  y(node: number): number {
    return this.top + (node + 0.5) * this.lane;
  }

  shows(fromX: number, toX: number = fromX): boolean {
    return Math.max(fromX, toX) >= this.left && Math.min(fromX, toX) <= this.right;
  }

  clamp(x: number): number {
    return Math.max(this.left, Math.min(this.right, x));
  }

  /** Writes the text at the first of the places that has room, and says whether one had. */
  label(text: string, places: LabelPlace[], fill: Colour, anchor: 'start' | 'middle' = 'middle'): boolean {
    const { left, right, taken } = this;
    const shown = fitted(text, Math.min(widestLabel, right - left - 4));
    const width = textWidth(shown);
    for (const [wanted, y] of places) {
      const x = Math.max(left + 2, Math.min(right - width - 2, anchor === 'start' ? wanted : wanted - width / 2));
      if (this.isTaken({ x, y, width })) continue;
      taken.push({ x, y, width });
      this.shapes.push(
        { d: boxPath(x - 1, y - 7, width + 2, 14), fill: 'card', opacity: 0.85 },
        { text: shown, x: anchor === 'start' ? x : x + width / 2, y, fill, anchor },
      );
      return true;
    }
    return false;
  }

  /** Writes the text just above a line that slopes by that angle, at the first of its points that has room. */
  labelAlong(text: string, points: LabelPlace[], angle: number, fill: Colour): boolean {
    const [width, cos, sin] = [textWidth(text), Math.cos(angle), Math.sin(angle)];
    for (const [lineX, lineY] of points) {
      const [x, y] = [lineX + 8 * sin, lineY - 8 * cos];
      // Small boxes along the text stand for its sloping outline.
      const boxes = Array.from({ length: Math.ceil(width / 10) + 1 }, (_, index): TextBox => {
        const along = 10 * index - width / 2;
        return { x: x + along * cos - 2, y: y + along * sin, width: 4 };
      });
      if (boxes.some((box) => this.isTaken(box) || !this.shows(box.x))) continue;
      this.taken.push(...boxes);
      const [dx, dy] = [(width / 2) * cos, (width / 2) * sin];
      this.shapes.push(
        { d: linePath(x - dx, y - dy, x + dx, y + dy), stroke: 'card', width: 12, opacity: 0.8 },
        { text, x, y, fill, anchor: 'middle', angle },
      );
      return true;
    }
    return false;
  }

  /** Keeps labels away from a symbol. */
  reserve(x: number, y: number): void {
    this.taken.push({ x: x - 5, y, width: 10 });
  }

  private isTaken({ x, y, width }: TextBox): boolean {
    return this.taken.some(
      (box) => Math.abs(box.y - y) < lineHeight - 1 && x < box.x + box.width + 5 && box.x < x + width + 5,
    );
  }
}
