// A comparison as titled columns of plain text, which the terminal, Markdown and the page then lay out and escape.
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { counted, formatCount, formatNumber } from '../../shared/util/format.ts';
import type { RunResult } from '../judge/result.ts';
import { describeFormula } from '../run/formula.ts';
import { nodeNouns } from '../run/run-info.ts';
import type { Line } from './comparison.ts';
import { isMeasured, outcomeOf, outcomes } from './outcome.ts';

export interface FilledColumn {
  title: string;
  align?: 'left' | 'right';
  cells: string[];
}

export interface Section {
  title: string;
  columns: FilledColumn[];
}

export interface ComparisonTable {
  /** What all lines have in common. */
  title: string;
  /** What tells the lines apart; every section starts with these. */
  keys: FilledColumn[];
  sections: Section[];
  legend: string[];
  /** Real links to which no latency was added have no message delay to count in. */
  syncUnit: 'ms' | 'messageDelays';
}

export type Figure = (run: RunResult) => number | undefined;

const absent = '–';
const varying = ['nodes', 'load', 'threads', 'batch', 'recovery'] as const;

function scenarioOf({ runs }: Line): Scenario {
  return runs[0].scenario;
}

function distinct<Value>(lines: Line[], read: (scenario: Scenario) => Value): Value[] {
  return [...new Set(lines.map((line) => read(scenarioOf(line))))];
}

/** The protocol, and the settings that differ between lines. */
export function keyColumns(lines: Line[]): FilledColumn[] {
  const keys = varying.filter((key) => distinct(lines, (scenario) => scenario[key]).length > 1);
  const faults = distinct(lines, (scenario) => scenario.faults).flat();
  const numbers = [...new Set(faults)];
  const fault = (line: Line): string => String(numbers.indexOf(scenarioOf(line).faults[0]) + 1 || 'none');
  return [
    { title: 'protocol', cells: lines.map(({ name }) => name) },
    ...keys.map(
      (key): FilledColumn => ({
        title: key,
        align: typeof scenarioOf(lines[0])[key] === 'number' ? 'right' : 'left',
        cells: lines.map((line) => String(scenarioOf(line)[key])),
      }),
    ),
    ...(faultsVary(lines) ? [{ title: 'fault', cells: lines.map(fault) }] : []),
  ];
}

function faultsVary(lines: Line[]): boolean {
  return distinct(lines, ({ faults }) => faults.join()).length > 1;
}

/** `lines` must not be empty. */
export function tableOf(lines: Line[]): ComparisonTable {
  const figure = (title: string, read: Figure, format = formatFigure): FilledColumn => ({
    title,
    align: 'right',
    cells: lines.map(({ runs }) => describeSpread(valuesOf(runs, read), format)),
  });
  const inMs = lines.some(({ runs }) => runs.some(({ syncDelay }) => syncDelay?.messageDelays === null));
  const unit = inMs ? 'ms' : 'messageDelays';
  const messages = [
    { title: 'verdict', cells: lines.map(describeVerdict) },
    figure('messages', (run) => run.messages.perEntry),
    { title: 'formula', cells: lines.map(({ runs: [{ formula }] }) => (formula ? describeFormula(formula) : '')) },
    figure(
      'bytes',
      (run) => run.bytesPerEntry,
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
  ];
  return {
    title: titleOf(lines),
    keys: keyColumns(lines),
    sections: [
      { title: 'Cost per entry', columns: messages },
      { title: scenarioOf(lines[0]).engine === 'sim' ? 'Simulated time' : 'Time', columns: timing },
    ],
    legend: legendOf(lines, inMs),
    syncUnit: unit,
  };
}

export function valuesOf(runs: RunResult[], read: Figure): number[] {
  return runs
    .filter(isMeasured)
    .flatMap((run) => read(run) ?? [])
    .sort((a, b) => a - b);
}

export function median(sorted: number[]): number {
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** What happened at all is never rounded to 0. */
function formatFigure(value: number): string {
  return value > 0 && value < 0.005 ? '<0.01' : formatNumber(value);
}

/** Three digits, since the rest is noise. */
function formatTime(value: number): string {
  return formatFigure(value >= 100 ? Math.round(value) : Number(value.toPrecision(3)));
}

function describeSpread(sorted: number[], format: (value: number) => string): string {
  if (sorted.length === 0) return absent;
  const [least, most] = [format(sorted[0]), format(sorted[sorted.length - 1])];
  return least === most ? least : `${format(median(sorted))} (${least}–${most})`;
}

function describeVerdict({ runs }: Line): string {
  const found = runs.map(outcomeOf);
  const gravest = outcomes.find((outcome) => found.includes(outcome)) ?? 'unknown';
  if (gravest === 'holds') return gravest;
  const share = runs.length > 1 ? ` ${found.filter((outcome) => outcome === gravest).length}/${runs.length}` : '';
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
  const { engine, nodes, load, threads, batch, recovery, duration, hold, think, latency, seed } = scenarioOf(lines[0]);
  const differs = keyColumns(lines).map(({ title }) => title);
  const [singular, plural] = nodeNouns[engine];
  const entries = distinct(lines, (scenario) => scenario.entries ?? 0).sort((a, b) => a - b);
  const fewest = entries.length > 1 ? `${formatCount(entries[0])} to ` : '';
  const seeds = lines[0].runs.length;
  const isSeedShared = distinct(lines, (scenario) => scenario.seed).length === 1;
  const parts = [
    differs.includes('nodes') ? plural : counted(nodes, singular, plural),
    !differs.includes('threads') && threads > 1 && `${threads} threads each`,
    !differs.includes('batch') && batch > 1 && `batch ${batch}`,
    !differs.includes('load') && `${load} load`,
    !differs.includes('recovery') && recovery !== 'none' && `recovery ${recovery}`,
    entries[0] > 0 && `${fewest}${counted(entries[entries.length - 1], 'entry', 'entries')} per thread`,
    duration !== null && `for ${duration}`,
    `hold ${hold}`,
    think !== '0' && `think ${think}`,
    `latency ${latency}`,
    isSeedShared && (seeds > 1 ? `${seeds} seeds from ${seed}` : `seed ${seed}`),
  ];
  return parts
    .filter(Boolean)
    .join(', ')
    .replace(/^./, (letter) => letter.toUpperCase());
}

function isCertain({ engine, load, faults }: Scenario): boolean {
  return engine === 'sim' && load !== 'random' && faults.length === 0;
}

function legendOf(lines: Line[], syncInMs: boolean): string[] {
  const faults = [...new Set(distinct(lines, (scenario) => scenario.faults).flat())];
  const repeats = lines[0].runs.length > 1;
  const unit = syncInMs ? 'in ms, since the latency is 0' : 'in message delays';
  const legend = [
    ...faults.map((fault, index) => `fault ${index + 1}: ${fault}`),
    `sync: from an exit to the entry of another node that was waiting, ${unit}.`,
    'wait: from request to entry, in ms. overtaking: the most entries by others during one wait.',
    "fairness: 1 if all nodes entered equally often while all competed (Jain's index).",
  ];
  if (lines.some((line) => scenarioOf(line).batch > 1))
    legend.push('A formula counts one grant, which a batch shares.');
  if (repeats) legend.push('A figure is the median (and range) of the seeds in which every property held.');
  if (repeats && lines.every((line) => isCertain(scenarioOf(line)))) {
    legend.push("Nothing in these runs depends on the seed; try --load random or --fault 'delay jitter=2ms'.");
  }
  return legend;
}
