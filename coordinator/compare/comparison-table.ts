// A comparison as titled columns of plain text, which the terminal, Markdown and the page then lay out and escape.
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { counted, formatCount, formatNumber } from '../../shared/util/format.ts';
import { readDurationMs } from '../../shared/util/value-readers.ts';
import type { RunResult } from '../judge/result.ts';
import { coldStartNote } from '../judge/timing.ts';
import { describeFormula } from '../run/cost-formula.ts';
import { nodeNouns } from '../run/run-info.ts';
import { gravestOutcome, isFlawed, isMeasured, isOverloaded, type Line, outcomeOf } from './comparison.ts';
import { estimateOf, type Measure, median, valuesOf } from './statistics.ts';
import { faultsOf, type Metric, measuresOf, sweepOf, syncUnitOf, varyingSettings } from './sweep.ts';

export interface FilledColumn {
  title: string;
  align?: 'left' | 'right';
  cells: string[];
}

export interface Section {
  title: string;
  /** These tell the rows apart. They are repeated if the other columns must be split. */
  keys: FilledColumn[];
  columns: FilledColumn[];
}

export interface ComparisonTable {
  /** What all lines have in common. */
  title: string;
  /** The main figures, with the protocols down and any swept setting across. */
  summary: Section;
  /** Every figure, with one row for each line. */
  sections: Section[];
  legend: string[];
}

const absent = '–';
const metricTitles: Record<Metric, string> = {
  messages: 'messages',
  wait: 'wait mean',
  sync: 'sync mean',
  throughput: 'entries/s',
};

function scenarioOf({ runs }: Line): Scenario {
  return runs[0].scenario;
}

function distinct<Value>(lines: Line[], read: (scenario: Scenario) => Value): Value[] {
  return [...new Set(lines.map((line) => read(scenarioOf(line))))];
}

function keyColumns(lines: Line[]): FilledColumn[] {
  const settings = varyingSettings(lines).map(({ key, values }): FilledColumn => {
    const isNumber = ['nodes', 'rate', 'hot', 'threads', 'batch'].includes(key);
    return { title: key, align: isNumber ? 'right' : 'left', cells: values };
  });
  return [{ title: 'protocol', cells: lines.map(({ name }) => name) }, ...settings];
}

function figureColumn(title: string, cells: string[]): FilledColumn {
  return { title, align: 'right', cells };
}

/** `lines` must not be empty. */
export function tableOf(lines: Line[]): ComparisonTable {
  const keys = keyColumns(lines);
  const cellsOf = (measure: Measure, format = formatFigure): string[] =>
    lines.map(({ runs }) => describeSpread(valuesOf(runs, measure), format));
  const figure = (title: string, measure: Measure, format = formatFigure): FilledColumn =>
    figureColumn(title, cellsOf(measure, format));
  const unit = syncUnitOf(lines);
  const perEntry = cellsOf((run) => run.client?.roundTripsPerEntry ?? run.messages.perEntry);
  const costs = [
    { title: 'verdict', cells: lines.map(describeVerdict) },
    figureColumn(
      'messages',
      lines.map((line, index) => withTrafficUnit(line, perEntry[index])),
    ),
    { title: 'formula', cells: lines.map(({ runs: [{ formula }] }) => (formula ? describeFormula(formula) : '')) },
    figure(
      'bytes',
      (run) => (run.client ?? run).bytesPerEntry,
      (bytes) => formatNumber(Math.round(bytes)),
    ),
    figure('overhead', (run) => run.messages.overhead / run.entries),
    { title: 'by type', cells: lines.map(describeTypes) },
  ];
  const timing = [
    figure('sync p50', (run) => run.syncDelay?.[unit]?.p50),
    figure('sync mean', (run) => run.syncDelay?.[unit]?.mean),
    figure('wait p50', (run) => run.waitMs.p50, formatTime),
    figure('wait p99', (run) => run.waitMs.p99, formatTime),
    figure(
      'fairness',
      (run) => run.fairness?.index,
      (index) => index.toFixed(2),
    ),
    figure('overtaking', (run) => run.fairness?.overtaking),
    figure('entries/s', (run) => run.entriesPerSecond, formatTime),
    ...(lines.some(isOverloaded) ? [figure('backlog', (run) => run.overload?.backlog)] : []),
  ];
  const means = meanColumns(lines);
  const summary = summaryOf(lines, keys, means);
  const sections = [
    { title: 'Cost per entry', keys, columns: costs },
    { title: scenarioOf(lines[0]).engine === 'sim' ? 'Simulated time' : 'Time', keys, columns: timing },
  ];
  if (isRepeated(lines) && keys.length > 1) {
    sections.push({ title: 'Means, with 95% confidence intervals', keys, columns: Object.values(means) });
  }
  return { title: titleOf(lines), summary, sections, legend: legendOf(lines) };
}

function isRepeated(lines: Line[]): boolean {
  return lines[0].runs.length > 1;
}

function withTrafficUnit({ runs }: Line, cell: string): string {
  return runs[0].client && cell !== absent ? `${cell} round trips` : cell;
}

function meanColumns(lines: Line[]): Record<Metric, FilledColumn> {
  const measures = measuresOf(lines);
  const column = (metric: Metric, format: typeof formatFigure): FilledColumn => {
    const describe = (line: Line): string => {
      const isTraffic = metric === 'messages';
      const values = valuesOf(
        line.runs,
        (run) => (isTraffic ? run.client?.roundTripsPerEntry : undefined) ?? measures[metric](run),
      );
      const estimate = estimateOf(values);
      if (gravestOutcome(line) !== 'holds' && (isTraffic || estimate === null))
        return isTraffic ? describeVerdict(line) : absent;
      if (metric === 'wait' && isOverloaded(line)) return 'overload';
      if (estimate === null) return absent;
      const margin = values.length > 1 ? ` ± ${formatFigure(Number(estimate.margin.toPrecision(2)))}` : '';
      const text = format(estimate.mean) + margin;
      return isTraffic ? withTrafficUnit(line, text) : text;
    };
    return figureColumn(metricTitles[metric], lines.map(describe));
  };
  return {
    messages: column('messages', formatFigure),
    wait: column('wait', formatTime),
    sync: column('sync', formatFigure),
    throughput: column('throughput', formatTime),
  };
}

/** With a swept setting, the table has two blocks of rows: one for the messages, and one for the waits. */
function summaryOf(lines: Line[], keys: FilledColumn[], means: Record<Metric, FilledColumn>): Section {
  const intervals = isRepeated(lines) ? ', with 95% confidence intervals' : '';
  const [axis] = sweepOf(lines).axes;
  const across = keys.find(({ title }) => title === axis) ?? keys.at(1);
  if (across === undefined) return { title: `Summary${intervals}`, keys, columns: Object.values(means) };

  const down = keys.filter((key) => key !== across);
  const rowIds = lines.map((_, line) => JSON.stringify(down.map(({ cells }) => cells[line])));
  const rows = [...new Set(rowIds)];
  const lineAt = new Map(rowIds.map((id, line) => [id + across.cells[line], line]));
  const stacked = (heading: string, block: (metric: Metric) => string[]): string[] => [
    ...block('messages'),
    '',
    heading,
    ...block('wait'),
  ];
  return {
    title: `Summary by ${across.title}${intervals}`,
    keys: down.map(({ title, align, cells }, index) => ({
      title: index === 0 ? 'messages per entry' : title,
      align,
      cells: stacked(index === 0 ? 'mean wait in ms' : '', () => rows.map((id) => cells[rowIds.indexOf(id)])),
    })),
    columns: [...new Set(across.cells)].map((value) => {
      const block = (metric: Metric): string[] =>
        rows.map((id) => means[metric].cells[lineAt.get(id + value) ?? -1] ?? '');
      return figureColumn(value, stacked(value, block));
    }),
  };
}

/** What happened at all is never rounded to 0. */
function formatFigure(value: number): string {
  return value > 0 && value < 0.005 ? '<0.01' : formatNumber(value);
}

/** Three digits are shown, since the rest is noise. */
function formatTime(value: number): string {
  return formatFigure(value >= 100 ? Math.round(value) : Number(value.toPrecision(3)));
}

function describeSpread(sorted: number[], format: (value: number) => string): string {
  if (sorted.length === 0) return absent;
  const [least, most] = [format(sorted[0]), format(sorted[sorted.length - 1])];
  return least === most ? least : `${format(median(sorted))} (${least}–${most})`;
}

function describeVerdict(line: Line): string {
  const { runs } = line;
  const gravest = gravestOutcome(line);
  if (gravest === 'holds') return gravest;
  const share = runs.length > 1 ? ` ${runs.filter((run) => outcomeOf(run) === gravest).length}/${runs.length}` : '';
  return (gravest === 'violated' ? 'VIOLATED' : gravest) + share;
}

function describeTypes({ runs }: Line): string {
  const types = new Set(runs.filter(isMeasured).flatMap(({ messages }) => Object.keys(messages.byType)));
  const perEntry = (type: string): number => median(valuesOf(runs, (run) => sentOfType(run, type) / run.entries));
  return [...types].map((type) => `${type} ${formatFigure(perEntry(type))}`).join(', ');
}

/** A user's type may be called "constructor". */
export function sentOfType({ messages: { byType } }: RunResult, type: string): number {
  return Object.hasOwn(byType, type) ? byType[type] : 0;
}

function titleOf(lines: Line[]): string {
  const scenario = scenarioOf(lines[0]);
  const { engine, nodes, load, rate, hot, threads, batch, recovery, warmup, hold, think, seed } = scenario;
  const varying: string[] = varyingSettings(lines).map(({ key }) => key);
  const shared = (key: string, text: string | false): string | false => !varying.includes(key) && text;
  const [singular, plural] = nodeNouns[engine];
  const entries = distinct(lines, (scenario) => scenario.entries)
    .filter((count) => count !== null)
    .sort((a, b) => a - b);
  const durations = distinct(lines, ({ duration }) => duration)
    .filter((text) => text !== null)
    .sort((a, b) => readDurationMs(a) - readDurationMs(b));
  const fewest = entries.length > 1 ? `${formatCount(entries[0])} to ` : '';
  const params = new Map(lines.flatMap((line) => Object.entries(scenarioOf(line).params ?? {})));
  const seeds = lines[0].runs.length;
  const isSeedShared = distinct(lines, (scenario) => scenario.seed).length === 1;
  const parts = [
    shared('nodes', counted(nodes, singular, plural)) || plural,
    shared('threads', threads > 1 && `${threads} threads each`),
    shared('batch', batch > 1 && `batch ${batch}`),
    shared('load', `${load} load`),
    shared('rate', rate !== undefined && `rate ${rate}`),
    shared('hot', hot !== undefined && `hot ${hot}`),
    shared('recovery', recovery !== 'none' && `recovery ${recovery}`),
    ...[...params].map(([name, value]) => `${name}=${value}`),
    warmup !== undefined && `warm-up ${warmup}`,
    entries.length > 0 && `${fewest}${counted(entries[entries.length - 1], 'entry', 'entries')} per thread`,
    durations.length > 0 && `for ${[...new Set([durations[0], durations.at(-1)])].join(' to ')}`,
    `hold ${hold}`,
    think !== '0' && `think ${think}`,
    shared('latency', `latency ${scenario.latency}`),
    isSeedShared && (seeds > 1 ? `${seeds} seeds from ${seed}` : `seed ${seed}`),
  ];
  return parts
    .filter(Boolean)
    .join(', ')
    .replace(/^./, (letter) => letter.toUpperCase());
}

function dependsOnSeed({ runs }: Line): boolean {
  const figures = runs.map((run) => JSON.stringify([run.messages.total, run.waitMs, run.entriesPerSecond]));
  return new Set(figures).size > 1;
}

function legendOf(lines: Line[]): string[] {
  const some = (test: (scenario: Scenario) => boolean): boolean => lines.some((line) => test(scenarioOf(line)));
  const isPoisson = some(({ load }) => load === 'poisson');
  const unit = syncUnitOf(lines) === 'ms' ? 'in ms, since the latency is 0' : 'in message delays';
  const isRepeating = isRepeated(lines);
  return [
    ...faultsOf(lines).map((fault, index) => `fault ${index + 1}: ${fault}`),
    isPoisson && 'rate: requests per second at each thread, on average.',
    some(({ hot }) => hot !== undefined) && "hot: n0's share of all requests.",
    `sync: from an exit to the entry of another node that was waiting, ${unit}.`,
    `wait: from ${isPoisson ? "a request's arrival" : 'request'} to entry, in ms. overtaking: the most entries by others during one wait.`,
    "fairness: 1 if all nodes entered equally often while all competed (Jain's index).",
    lines.some(isOverloaded) &&
      'overload: requests came faster than they were served, so the waits depend on the length of the run. backlog: the most requests that were queued.',
    some(({ batch }) => batch > 1) && 'A formula counts one grant, which a batch shares.',
    isRepeating &&
      'Figures come from the seeds in which every property held. "a ± b" is their mean with its 95% confidence interval, and "a (b–c)" their median and range.',
    isRepeating &&
      !lines.some(dependsOnSeed) &&
      'These figures do not depend on the seed; try --rate 20 or --latency 1ms..5ms.',
    some(({ load, stagger, protocol }) => load === 'heavy' && !stagger && !isFlawed(protocol)) &&
      'The nodes first ask in the order of their ids, which can hide hand-over costs; --stagger draws the order.',
    !isRepeating && isPoisson && 'These figures come from one seed; --repeat 5 adds confidence intervals.',
    lines.map(({ runs }) => coldStartNote(runs[0])).find(Boolean),
  ].filter((text) => typeof text === 'string');
}
