import { formatMs, printable } from '../../shared/util/format.ts';
import type { PropertyName } from '../../shared/verdict.ts';
import type { LockExperimentRow, LockHuntResult } from '../hunt/lock-experiments.ts';
import { formatTable } from './table.ts';
import { formatParagraphs, formatVerdict, paint, printableLines } from './text.ts';

/** One table of what a lock client survives, and then the explanation of each row that it did not. */
export function formatLockExperiments({ client, properties, takeoverMs, rows }: LockHuntResult): string {
  const names = Object.keys(properties) as PropertyName[];
  const table = formatTable(
    ['experiment', ...names, 'replay'].map((title) => ({ title })),
    rows.map((row) => [
      row.experiment,
      ...names.map((name) => (row.properties[name] ? formatVerdict(row.properties[name]) : '-')),
      printable(row.replay ?? ''),
    ]),
  );
  const takeover =
    takeoverMs === null ? [] : [`After its holder was killed, the lock was taken again in ${formatMs(takeoverMs)}.`];
  return formatParagraphs([
    [`${paint.bold(printable(client))}: ${rows.length} experiments on real processes`, ...takeover],
    [table],
    ...rows.map(explain),
  ]);
}

function explain({ experiment, faults, properties, explanation, warnings }: LockExperimentRow): string[] {
  if (Object.values(properties).every((verdict) => verdict === 'holds')) return [];
  const title = paint.bold(experiment) + (faults.length === 0 ? '' : ` (${faults.join('; ')})`);
  return [`${title}:`, ...printableLines(explanation.length > 0 ? explanation : warnings).map((line) => `  ${line}`)];
}
