// A comparison as the page's data: the tables that `compare` prints, and the points of the charts.
import { basename } from 'node:path';
import type { Line } from '../../compare/comparison.ts';
import {
  type ComparisonTable,
  type Figure,
  keyColumns,
  median,
  tableOf,
  valuesOf,
} from '../../compare/comparison-table.ts';
import { notesOf } from '../../compare/notes.ts';
import { outcomeOf } from '../../compare/outcome.ts';
import type { RunResult } from '../../judge/result.ts';
import type { ChartPoint, ComparisonReport } from '../page-data.ts';

/** `rows` must not be empty. */
export function comparisonReport(rows: RunResult[]): ComparisonReport {
  const lines = linesOf(rows);
  const { title, keys, sections, legend, syncUnit } = tableOf(lines);
  const outcomes: ComparisonReport['outcomes'] = {};
  for (const outcome of rows.map(outcomeOf)) outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
  return {
    kind: 'comparison',
    title,
    tables: sections.map((section) => ({ title: section.title, columns: [...keys, ...section.columns] })),
    legend,
    notes: notesOf({ lines, missing: 0 }),
    points: pointsOf(lines, syncUnit),
    outcomes,
    syncUnit: syncUnit === 'ms' ? 'ms' : 'message delays',
    isSimulated: rows[0].scenario.engine === 'sim',
  };
}

/** Runs that differ only in their seed make one line. */
function linesOf(rows: RunResult[]): Line[] {
  const protocols = [...new Set(rows.map(({ scenario }) => scenario.protocol))];
  const nameOf = (path: string): string =>
    protocols.filter((other) => basename(other) === basename(path)).length === 1 ? basename(path) : path;
  const lines = new Map<string, Line>();
  for (const row of rows) {
    const key = JSON.stringify({ ...row.scenario, seed: 0 });
    const line = lines.get(key) ?? { name: nameOf(row.scenario.protocol), runs: [] };
    line.runs.push(row);
    lines.set(key, line);
  }
  return [...lines.values()];
}

function pointsOf(lines: Line[], unit: ComparisonTable['syncUnit']): ChartPoint[] {
  const settings = keyColumns(lines).filter(({ title }) => !['protocol', 'nodes', 'load'].includes(title));
  return lines.map(({ name, runs }, index) => {
    const figure = (read: Figure): number | null => {
      const values = valuesOf(runs, read);
      return values.length === 0 ? null : median(values);
    };
    const differences = settings.flatMap(({ title, cells }) =>
      cells[index] === 'none' ? [] : `${title} ${cells[index]}`,
    );
    const [{ scenario, formula }] = runs;
    return {
      series: [name, ...differences].join(', '),
      nodes: scenario.nodes,
      load: scenario.load,
      formula,
      messages: figure((run) => run.messages.perEntry),
      sync: figure((run) => run.syncDelay?.[unit]?.mean),
      wait: figure((run) => run.waitMs.p50),
      throughput: figure((run) => run.entriesPerSecond),
    };
  });
}
