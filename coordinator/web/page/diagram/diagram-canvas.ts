// The canvas of a space-time diagram: where things lie on it, and text that never covers other text.
import { type ScaleLinear, scaleLinear } from 'd3-scale';
import type { Moment } from './timeline.ts';

export type Axis = keyof Moment;
export type Range = [from: number, to: number];

const margins = { left: 40, right: 8, top: 44, bottom: 40 } as const;
const lineHeight = 14;

export function heightFor(nodes: number): number {
  return margins.top + margins.bottom + Math.min(720, Math.max(240, nodes * 24));
}

export function scaleFor(range: Range, width: number): ScaleLinear<number, number> {
  return scaleLinear(range, [margins.left, width - margins.right]);
}

export class DiagramCanvas {
  readonly scale: ScaleLinear<number, number>;
  readonly left = margins.left;
  readonly top = margins.top;
  readonly right: number;
  readonly bottom: number;
  readonly lane: number;
  private readonly style = getComputedStyle(document.body);
  private readonly colours = new Map<string, string>();
  private readonly taken: { x: number; y: number; width: number }[] = [];

  constructor(
    readonly pen: CanvasRenderingContext2D,
    width: number,
    readonly nodes: number,
    readonly axis: Axis,
    range: Range,
  ) {
    this.scale = scaleFor(range, width);
    this.right = width - margins.right;
    this.bottom = heightFor(nodes) - margins.bottom;
    this.lane = (this.bottom - this.top) / nodes;
    pen.font = `12px ${this.style.fontFamily}`;
    pen.textBaseline = 'middle';
    pen.lineJoin = 'round';
  }

  x(at: Moment): number {
    return this.scale(at[this.axis]);
  }

  y(node: number): number {
    return this.top + (node + 0.5) * this.lane;
  }

  shows(fromX: number, toX: number = fromX): boolean {
    return Math.max(fromX, toX) >= this.left && Math.min(fromX, toX) <= this.right;
  }

  /** `colour` is the name of a CSS variable. */
  use(colour: string, lineWidth = 1, dashes: number[] = []): void {
    const value = this.colours.get(colour) ?? this.style.getPropertyValue(colour);
    this.colours.set(colour, value);
    Object.assign(this.pen, { fillStyle: value, strokeStyle: value, lineWidth });
    this.pen.setLineDash(dashes);
  }

  line(x1: number, y1: number, x2: number, y2: number): void {
    this.pen.beginPath();
    this.pen.moveTo(x1, y1);
    this.pen.lineTo(x2, y2);
    this.pen.stroke();
  }

  text(text: string, x: number, y: number, align: CanvasTextAlign): void {
    this.pen.textAlign = align;
    this.pen.fillText(text, x, y);
  }

  /** Writes at the first of the heights where there is room, and otherwise not at all. */
  label(text: string, x: number, heights: number[], colour: string, align: 'left' | 'center' = 'center'): void {
    const { pen, left, right } = this;
    const most = Math.min(40, Math.floor((right - left) / 7.5));
    const shown = text.length > most ? `${text.slice(0, most - 1)}…` : text;
    const { width } = pen.measureText(shown);
    const start = Math.max(left + 2, Math.min(right - width - 2, align === 'left' ? x : x - width / 2));
    const y = heights.find(
      (y) =>
        !this.taken.some(
          (box) => Math.abs(box.y - y) < lineHeight && start < box.x + box.width + 6 && box.x < start + width + 6,
        ),
    );
    if (y === undefined) return;
    this.taken.push({ x: start, y, width });
    pen.textAlign = 'left';
    this.use('--card', 4);
    pen.strokeText(shown, start, y);
    this.use(colour);
    pen.fillText(shown, start, y);
  }

  /** Keeps labels away from a symbol. */
  reserve(x: number, y: number): void {
    this.taken.push({ x: x - 5, y, width: 10 });
  }
}
