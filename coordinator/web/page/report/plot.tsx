// The frame of a chart: its axes, their titles and the grid.
import type { ComponentChildren, JSX } from 'preact';
import { formatNumber } from '../../../../shared/util/format.ts';

interface PlotAxis {
  title: string;
  ticks: number[];
  scale(value: number): number;
}

interface Props {
  width: number;
  height: number;
  /** Kept free for labels. */
  rightRoom?: number;
  x: PlotAxis;
  /** Left out by a chart that labels its own rows. */
  y?: PlotAxis;
  children: ComponentChildren;
}

export const inset = { left: 52, right: 20, top: 26, bottom: 40 } as const;

function formatTick(value: number): string {
  if (value >= 1e6) return `${formatNumber(value / 1e6)}M`;
  if (value >= 1e4) return `${formatNumber(value / 1e3)}k`;
  return value < 1 ? String(Number(value.toPrecision(2))) : formatNumber(value);
}

/** Leaves out the ticks that would crowd the one before. */
function spaced({ ticks, scale }: PlotAxis, pixels: number): number[] {
  const kept: number[] = [];
  for (const tick of ticks)
    if (kept.length === 0 || Math.abs(scale(tick) - scale(kept[kept.length - 1])) >= pixels) kept.push(tick);
  return kept;
}

export function Plot({ width, height, rightRoom = 0, x, y, children }: Props): JSX.Element {
  const [right, bottom] = [width - rightRoom - inset.right, height - inset.bottom];
  return (
    <svg
      class="plot"
      width={width}
      height={height}
      role="img"
      aria-label={y ? `${y.title} against ${x.title}` : x.title}
    >
      {y &&
        spaced(y, 20).map((tick) => (
          <g key={tick} transform={`translate(0 ${y.scale(tick)})`}>
            <line class="grid" x1={inset.left} x2={right} />
            <text x={inset.left - 8} dy="0.33em" text-anchor="end">
              {formatTick(tick)}
            </text>
          </g>
        ))}
      {y && <text y={12}>{y.title}</text>}
      {spaced(x, y ? 34 : 46).map((tick) => (
        <g key={tick} transform={`translate(${x.scale(tick)} 0)`}>
          <line class={y ? 'tick' : 'grid'} y1={y ? bottom : 0} y2={bottom + 4} />
          <text y={bottom + 17} text-anchor="middle">
            {formatTick(tick)}
          </text>
        </g>
      ))}
      <text x={right} y={height - 4} text-anchor="end">
        {x.title}
      </text>
      {children}
    </svg>
  );
}
