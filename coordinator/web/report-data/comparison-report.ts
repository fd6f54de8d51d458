// Turns a comparison into the page's data: the tables that `compare` prints, and the points of the charts.
import { type Line, outcomeOf } from '../../compare/comparison.ts';
import { tableOf } from '../../compare/comparison-table.ts';
import { findingsOf } from '../../compare/findings.ts';
import { notesOf, type ReplayCommand } from '../../compare/notes.ts';
import { sweepOf, syncUnitOf } from '../../compare/sweep.ts';
import type { RunResult } from '../../judge/result.ts';
import type { ComparisonReport } from '../page-data.ts';

/** `rows` must not be empty. */
export function comparisonReport(rows: RunResult[], replayCommand?: ReplayCommand): ComparisonReport {
  const lines = linesOf(rows);
  const { title, sections, legend } = tableOf(lines);
  const outcomes: ComparisonReport['outcomes'] = {};
  for (const outcome of rows.map(outcomeOf)) outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
  const hasMeans = rows.every(({ waitMs }) => waitMs.mean !== undefined);
  const withMedian = (run: RunResult): RunResult => ({ ...run, waitMs: { ...run.waitMs, mean: run.waitMs.p50 } });
  return {
    kind: 'comparison',
    title,
    tables: sections.map(({ title, keys, columns }) => ({ title, columns: [...keys, ...columns] })),
    legend,
    notes: notesOf({ lines, missing: 0 }, replayCommand),
    findings: findingsOf(sweepOf(lines)),
    ...sweepOf(hasMeans ? lines : linesOf(rows.map(withMedian))),
    outcomes,
    syncUnit: syncUnitOf(lines) === 'ms' ? 'ms' : 'message delays',
    isSimulated: rows[0].scenario.engine === 'sim',
    waitStatistic: hasMeans ? 'mean' : 'median',
  };
}

/** Runs that differ only in their seed make one line. */
function linesOf(rows: RunResult[]): Line[] {
  const protocols = [...new Set(rows.map(({ scenario }) => scenario.protocol))];
  const fileName = (path: string): string => path.replace(/^.*[\\/]/s, '');
  const nameOf = (path: string): string =>
    protocols.filter((other) => fileName(other) === fileName(path)).length === 1 ? fileName(path) : path;
  const lines = new Map<string, Line>();
  for (const row of rows) {
    const key = JSON.stringify({ ...row.scenario, seed: 0 });
    const line = lines.get(key) ?? { name: nameOf(row.scenario.protocol), runs: [] };
    line.runs.push(row);
    lines.set(key, line);
  }
  return [...lines.values()];
}
