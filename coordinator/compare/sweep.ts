// A comparison as points: which settings were swept, and what each line measured there.
import { planOf } from '../../shared/scenario/plan.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import type { Formula } from '../../shared/trace/events.ts';
import { gravestOutcome, isFlawed, isOverloaded, type Line, type RunOutcome } from './comparison.ts';
import { estimateOf, type Measure, valuesOf } from './statistics.ts';

export const metrics = ['messages', 'wait', 'sync', 'throughput'] as const;
export type Metric = (typeof metrics)[number];

/** The settings that a chart can have on its horizontal axis. Of several that vary, the first is the usual choice. */
const sweepKeys = ['rate', 'hot', 'latency', 'nodes', 'batch', 'threads'] as const;
export type SweepKey = (typeof sweepKeys)[number];

const settingKeys = ['nodes', 'load', 'rate', 'hot', 'latency', 'threads', 'batch', 'recovery'] as const;

/** A setting that differs between the lines, with its value on each. */
export interface VaryingSetting {
  key: (typeof settingKeys)[number] | 'fault';
  values: string[];
}

/** One line of a comparison. A figure is the mean over its seeds, and null if no run gave one. */
export interface ChartPoint extends Record<Metric, number | null> {
  /** The protocol, with those of its settings that have no axis. */
  series: string;
  /** The settings by which points are put into separate charts, or along an axis. */
  settings: Partial<Record<SweepKey | 'load', string>>;
  /** The numbers that those settings stand for. */
  positions: Partial<Record<SweepKey, number>>;
  margins: Record<Metric, number>;
  formula: Formula | null;
  outcome: RunOutcome;
  isOverloaded: boolean;
  isFlawed: boolean;
}

export interface Sweep {
  axes: SweepKey[];
  points: ChartPoint[];
}

/** The points that one chart shows. They differ only in their series, and in the setting `across` if there is one. */
export interface Slice {
  /** The settings that tell it from the other slices. It is empty if there are no others. */
  heading: string;
  across: SweepKey | null;
  points: ChartPoint[];
}

/** The faults are numbered in this order. */
export function faultsOf(lines: Line[]): string[] {
  return [...new Set(lines.flatMap(({ runs }) => runs[0].scenario.faults))];
}

export function varyingSettings(lines: Line[]): VaryingSetting[] {
  const scenarios = lines.map(({ runs }) => runs[0].scenario);
  const settings: VaryingSetting[] = settingKeys.map((key) => ({
    key,
    values: scenarios.map((scenario) => String(scenario[key] ?? 'none')),
  }));
  const numbered = faultsOf(lines);
  const faults = scenarios.map(({ faults }) => faults.map((fault) => numbered.indexOf(fault) + 1).join('+') || 'none');
  return [...settings, { key: 'fault', values: faults } as const].filter(({ values }) => new Set(values).size > 1);
}

/** Real links to which no delay was added have no message delay to count in. */
export function syncUnitOf(lines: Line[]): 'ms' | 'messageDelays' {
  const inMs = lines.some(({ runs }) => runs.some(({ syncDelay }) => syncDelay?.messageDelays === null));
  return inMs ? 'ms' : 'messageDelays';
}

export function measuresOf(lines: Line[]): Record<Metric, Measure> {
  const unit = syncUnitOf(lines);
  return {
    // A lock client's traffic cannot be counted in messages, and must not pass for none.
    messages: (run) => (run.client ? undefined : run.messages.perEntry),
    wait: (run) => run.waitMs.mean,
    sync: (run) => run.syncDelay?.[unit]?.mean,
    throughput: (run) => run.entriesPerSecond,
  };
}

function positionOf(scenario: Scenario, key: SweepKey): number | undefined {
  if (key === 'latency') return planOf({ ...scenario, engine: 'process' }).latencyMs;
  return key === 'hot' ? (scenario.hot ?? 1 / scenario.nodes) : scenario[key];
}

export function sweepOf(lines: Line[]): Sweep {
  const varying = varyingSettings(lines);
  const swept = sweepKeys.filter((key) => varying.some((setting) => setting.key === key));
  // Threads and batches are a choice of the user, like the protocol, so they get an axis only if nothing else does.
  const axes = swept.filter((key, index) => index === 0 || (key !== 'batch' && key !== 'threads'));
  const apart = varying.filter(({ key }) => key === 'load' || axes.some((axis) => axis === key));
  const named = varying.filter((setting) => !apart.includes(setting));
  const measures = measuresOf(lines);
  const points = lines.map((line, index): ChartPoint => {
    const [{ scenario, formula }] = line.runs;
    const estimates = metrics.map((metric) =>
      metric === 'wait' && isOverloaded(line) ? null : estimateOf(valuesOf(line.runs, measures[metric])),
    );
    const byMetric = <Value>(read: (at: number) => Value): Record<Metric, Value> =>
      Object.fromEntries(metrics.map((metric, at) => [metric, read(at)])) as Record<Metric, Value>;
    const differences = named.flatMap(({ key, values }) => (values[index] === 'none' ? [] : `${key} ${values[index]}`));
    return {
      series: [line.name, ...differences].join(', '),
      settings: Object.fromEntries(apart.map(({ key, values }) => [key, values[index]])),
      positions: Object.fromEntries(axes.map((key) => [key, positionOf(scenario, key)])),
      ...byMetric((at) => estimates[at]?.mean ?? null),
      margins: byMetric((at) => estimates[at]?.margin ?? 0),
      formula,
      outcome: gravestOutcome(line),
      isOverloaded: isOverloaded(line),
      isFlawed: isFlawed(scenario.protocol),
    };
  });
  return { axes, points };
}

/** The points of each slice are in rising order of the setting `across`. */
export function slicesOf(points: ChartPoint[], across: SweepKey | null): Slice[] {
  const groups = new Map<string, ChartPoint[]>();
  for (const point of points) {
    const heading = Object.entries(point.settings)
      .flatMap(([key, value]) => {
        if (key === across || (key === 'rate' && value === 'none')) return [];
        return key === 'load' ? `${value} load` : `${key} ${value}`;
      })
      .join(', ');
    groups.set(heading, [...(groups.get(heading) ?? []), point]);
  }
  return [...groups].flatMap(([heading, members]): Slice[] => {
    if (across === null) return [{ heading, across, points: members }];
    const count = (read: (point: ChartPoint) => unknown): number => new Set(members.map(read)).size;
    const values = count(({ settings }) => settings[across]);
    if (values === 1) return [{ heading, across: null, points: members }];
    // Latencies such as 3ms and 1ms..5ms have the same mean, so no axis can tell them apart.
    if (count(({ positions }) => positions[across]) < values) return slicesOf(members, null);
    const position = ({ positions }: ChartPoint): number => positions[across] ?? 0;
    return [{ heading, across, points: members.toSorted((a, b) => position(a) - position(b)) }];
  });
}
