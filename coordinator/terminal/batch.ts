// The result of checking many files, as a table followed by the reason for each file that does not hold.

import { counted, formatCount, printable } from '../../shared/util/format.ts';
import type { Verdict } from '../../shared/verdict.ts';
import { type BatchResult, type BatchRow, verdictOfRow, violatedIn } from '../batch/batch-result.ts';
import { replayLine } from './check-result.ts';
import { formatTable } from './table.ts';
import { formatParagraphs, formatVerdict, paint, printableLines } from './text.ts';

export function formatBatch({ rows }: BatchResult): string {
  const sizes = new Set(rows.flatMap((row) => (row.error === undefined ? [printable(row.bounds.join(', '))] : [])));
  const table = formatTable(
    [
      { title: 'file' },
      { title: 'verdict' },
      { title: 'states', align: 'right' },
      ...(sizes.size > 1 ? [{ title: 'searched' }] : []),
    ],
    rows.map((row) => [
      printable(row.file),
      describeVerdict(row),
      ...(row.error === undefined ? [formatCount(row.states), printable(row.bounds.join(', '))] : []),
    ]),
  );
  const reasons = rows
    .filter((row) => verdictOfRow(row) !== 'holds')
    .map((row) => [
      paint.bold(printable(row.file)),
      ...printableLines(row.error === undefined ? row.explanation : [row.error]).map((line) => `  ${line}`),
      ...(row.counterexample === null ? [] : [`  ${replayLine(row.counterexample)}`]),
    ]);
  const count = (verdict: Verdict): number => rows.filter((row) => verdictOfRow(row) === verdict).length;
  const total = `${counted(rows.length, 'file')}: ${count('holds')} correct at these sizes, ${count('violated')} with a violation, ${count('unknown')} without a verdict.`;
  return formatParagraphs([sizes.size === 1 ? [`Searched: ${[...sizes]}`] : [], [table], ...reasons, [total]]);
}

function describeVerdict(row: BatchRow): string {
  if (row.error !== undefined) return paint.yellow('error');
  const [gravest = '', ...others] = violatedIn(row);
  return `${formatVerdict(verdictOfRow(row))} ${gravest}${others.length > 0 ? `, ${others.length} more` : ''}`.trim();
}
