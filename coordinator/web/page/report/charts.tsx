// One figure of a comparison: lines against N, or bars when there is only one N.
import { scaleLinear, scaleLog, scaleSymlog } from 'd3-scale';
import type { JSX } from 'preact';
import { formatNumber } from '../../../../shared/util/format.ts';
import type { ChartPoint, Metric } from '../../page-data.ts';
import { useWidth } from '../common/hooks.ts';
import { cssColour } from '../common/palette.ts';
import { inset, Plot } from './plot.tsx';

export interface Series {
  name: string;
  /** Decides its colour and its marker. */
  index: number;
  /** By rising N. */
  points: ChartPoint[];
  /** While the user points at another. */
  isDimmed: boolean;
}

interface Props {
  series: Series[];
  metric: Metric;
  unit: string;
}

/** Five shapes against six colours, so that thirty series differ in one or the other. */
const markers = [
  'M-4 0a4 4 0 1 0 8 0a4 4 0 1 0 -8 0',
  'M-3.7 -3.7h7.4v7.4h-7.4z',
  'M0 -5.2l5 8.6h-10z',
  'M0 -5.2l5.2 5.2l-5.2 5.2l-5.2 -5.2z',
  'M0 5.2l5 -8.6h-10z',
];
const lineChartHeight = 290;
const rowHeight = 36;

export function Marker({ index, x, y, tip }: { index: number; x: number; y: number; tip?: string }): JSX.Element {
  return (
    <path d={markers[index % markers.length]} transform={`translate(${x} ${y})`} style={{ fill: cssColour(index) }}>
      {tip && <title>{tip}</title>}
    </path>
  );
}

/** What the formula gives: its one value, or else its upper bound. */
function predicted({ formula }: ChartPoint, metric: Metric): number | null {
  return metric === 'messages' ? (formula?.max ?? null) : null;
}

function largest(series: Series[], metric: Metric): number {
  const values = series.flatMap(({ points }) =>
    points.flatMap((point) => [point[metric] ?? 0, predicted(point, metric) ?? 0]),
  );
  return Math.max(0, ...values) || 1;
}

export function LineChart({ series, metric, unit, isLogarithmic }: Props & { isLogarithmic: boolean }): JSX.Element {
  const [frame, width] = useWidth<HTMLDivElement>();
  const sizes = [...new Set(series.flatMap(({ points }) => points.map(({ nodes }) => nodes)))].sort((a, b) => a - b);
  const labelRoom = width >= 520 ? 150 : 0;
  const across = [inset.left + 12, width - labelRoom - inset.right];
  const up = [lineChartHeight - inset.bottom, inset.top];
  const most = largest(series, metric);
  const x = (isLogarithmic ? scaleLog() : scaleLinear()).domain([sizes[0], sizes[sizes.length - 1]]).range(across);
  // Unlike a plain logarithm, this one has room for 0.
  const y = isLogarithmic ? scaleSymlog([0, most], up) : scaleLinear([0, most], up).nice(5);
  const rounded = [0, ...Array.from({ length: 24 }, (_, step) => [1, 2, 5][step % 3] * 10 ** Math.floor(step / 3))];
  const ticks = isLogarithmic ? rounded.filter((tick) => tick <= most) : y.ticks(5);
  // A line breaks where a run has no figure.
  const pathOf = (points: ChartPoint[], read: (point: ChartPoint) => number | null): string =>
    points
      .map((point, at) => {
        const value = read(point);
        return value === null
          ? ''
          : `${at > 0 && read(points[at - 1]) !== null ? 'L' : 'M'}${x(point.nodes)} ${y(value)}`;
      })
      .join('');
  return (
    <div ref={frame}>
      {width > 0 && (
        <Plot
          width={width}
          rightRoom={labelRoom}
          height={lineChartHeight}
          x={{ title: 'nodes, N', scale: x, ticks: sizes }}
          y={{ title: unit, scale: y, ticks }}
        >
          {labelRoom > 0 && <EndLabels {...{ series, metric, y }} x={across[1] + 12} />}
          {series.map(({ name, index, points, isDimmed }) => (
            <g key={name} style={{ color: cssColour(index), opacity: isDimmed ? 0.1 : 1 }}>
              <path class="formula" d={pathOf(points, (point) => predicted(point, metric))} />
              <path class="measured" d={pathOf(points, (point) => point[metric])} />
              {points.map(({ nodes, [metric]: value }) => {
                if (value === null) return null;
                return (
                  <Marker
                    key={nodes}
                    index={index}
                    x={x(nodes)}
                    y={y(value)}
                    tip={`${name}, N = ${nodes}: ${formatNumber(value)}`}
                  />
                );
              })}
            </g>
          ))}
        </Plot>
      )}
    </div>
  );
}

interface EndLabelsProps extends Omit<Props, 'unit'> {
  x: number;
  y(value: number): number;
}

/** Lines often coincide, so those that end together share a label, which counts them. */
function EndLabels({ series, metric, x, y }: EndLabelsProps): JSX.Element {
  const ends = series.flatMap(({ name, points, isDimmed }) => {
    const value = points[points.length - 1][metric];
    return value === null || isDimmed ? [] : { name, at: y(value) };
  });
  const groups: { names: string[]; at: number }[] = [];
  for (const { name, at } of ends.sort((a, b) => a.at - b.at)) {
    const last = groups.at(-1);
    if (last && at - last.at < 13) last.names.push(name);
    else groups.push({ names: [name], at });
  }
  return (
    <>
      {groups.map(({ names: [name, ...others], at }) => (
        <text key={name} x={x} y={at} dy="0.33em">
          <title>{[name, ...others].join('\n')}</title>
          {name.length > 18 ? `${name.slice(0, 10)}…${name.slice(-7)}` : name}
          {others.length > 0 && ` +${others.length}`}
        </text>
      ))}
    </>
  );
}

export function BarChart({ series, metric, unit }: Props): JSX.Element {
  const [frame, width] = useWidth<HTMLDivElement>();
  const x = scaleLinear([0, largest(series, metric)], [6, width - inset.right]).nice(5);
  return (
    <div ref={frame}>
      {width > 0 && (
        <Plot
          width={width}
          height={series.length * rowHeight + inset.bottom}
          x={{ title: unit, scale: x, ticks: x.ticks(5) }}
        >
          {series.map(({ name, index, points: [point] }, row) => {
            const [value, bound] = [point[metric], predicted(point, metric)];
            const figure = value === null ? 'no figure' : formatNumber(value);
            const formula = metric === 'messages' && point.formula ? ` · ${point.formula.text}` : '';
            return (
              <g key={name} transform={`translate(0 ${row * rowHeight})`} style={{ color: cssColour(index) }}>
                <text class="name" x={x(0)} y={12}>
                  {name}: <tspan class="figure">{figure}</tspan>
                  <tspan class="aside">{formula}</tspan>
                </text>
                <rect x={x(0)} y={18} width={x(value ?? 0) - x(0)} height={11} rx={2} fill="currentColor" />
                {bound !== null && <path class="bound" d={`M${x(bound)} 16v15`} />}
              </g>
            );
          })}
        </Plot>
      )}
    </div>
  );
}
