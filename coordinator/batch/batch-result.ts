// The result of checking many files.
import type { Verdict } from '../../shared/verdict.ts';
import { exitStatus, exitStatusOf } from '../../shared/verdict.ts';
import type { CheckResult } from '../check/check-result.ts';

/** A file that was searched has all the fields of a single check. */
export type JudgedRow = CheckResult & { file: string; error?: undefined };

/** A file that could not be judged has `error` in place of `properties`. */
export interface UnjudgedRow {
  format: 1;
  file: string;
  error: string;
  properties?: undefined;
  /** The steps that lead to the failure of the file's code, if they are known. */
  counterexample: string | null;
}

export type BatchRow = JudgedRow | UnjudgedRow;

/** What `check --json` prints for several files or a folder. */
export interface BatchResult {
  format: 1;
  rows: BatchRow[];
  warnings: string[];
}

export function verdictOfRow({ properties }: BatchRow): Verdict {
  if (properties === undefined) return 'unknown';
  const status = exitStatusOf(properties);
  return status === exitStatus.holds ? 'holds' : status === exitStatus.violated ? 'violated' : 'unknown';
}

export function violatedIn({ properties = {} }: BatchRow): string[] {
  return Object.entries(properties).flatMap(([name, verdict]) => (verdict === 'violated' ? [name] : []));
}

/** Why the row does not hold, as one sentence or a few. It is empty for a row that holds. */
export function reasonOf(row: BatchRow): string {
  if (row.error !== undefined) return row.error;
  return verdictOfRow(row) === 'holds' ? '' : row.explanation.join(' ');
}

export function batchStatus({ rows }: BatchResult): number {
  const verdicts = rows.map(verdictOfRow);
  if (verdicts.includes('violated')) return exitStatus.violated;
  return verdicts.includes('unknown') ? exitStatus.noVerdict : exitStatus.holds;
}
