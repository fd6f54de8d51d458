// The result of a batch for other programs: CSV for a spreadsheet, and JUnit XML for a CI service.

import { create } from 'xmlbuilder';
import { listed } from '../../shared/util/format.ts';
import type { Verdict } from '../../shared/verdict.ts';
import { propertyNames } from '../../shared/verdict.ts';
import { csvLines } from '../export/csv.ts';
import type { BatchResult, BatchRow } from './batch-result.ts';
import { reasonOf, verdictOfRow, violatedIn } from './batch-result.ts';

export function batchAsCsv({ rows }: BatchResult): string {
  const properties = propertyNames.filter((name) => rows.some((row) => row.properties?.[name] !== undefined));
  return csvLines([
    ['file', 'verdict', ...properties, 'states', 'bounds', 'reason', 'counterexample'],
    ...rows.map((row) => [
      row.file,
      verdictOfRow(row),
      ...properties.map((name) => row.properties?.[name]),
      ...(row.error === undefined ? [row.states, row.bounds.join(', ')] : [null, null]),
      reasonOf(row),
      row.counterexample,
    ]),
  ]);
}

/** A violation is a `failure`, and a file without a verdict is an `error`. */
export function batchAsJunit({ rows }: BatchResult): string {
  const count = (verdict: Verdict): number => rows.filter((row) => verdictOfRow(row) === verdict).length;
  const totals = { name: 'mutexlab check', tests: rows.length, failures: count('violated'), errors: count('unknown') };
  // XML has no way to write most control characters, or half of a surrogate pair.
  const root = create('testsuites', { version: '1.0', encoding: 'UTF-8', invalidCharReplacement: '\ufffd' }).attribute(
    totals,
  );
  const suite = root.element('testsuite', totals);
  for (const row of rows) {
    const test = suite.element('testcase', { name: row.file, classname: 'mutexlab', file: row.file });
    const verdict = verdictOfRow(row);
    if (verdict === 'violated')
      test.element('failure', { message: `violates ${listed(violatedIn(row))}` }, detailsOf(row));
    else if (verdict === 'unknown') test.element('error', { message: 'no verdict' }, detailsOf(row));
  }
  return `${root.end({ pretty: true })}\n`;
}

function detailsOf(row: BatchRow): string {
  if (row.error !== undefined) return row.error;
  const [first] = row.counterexamples;
  const steps = first === undefined ? [] : [...first.steps, ...first.loop];
  return [row.bounds.join(', '), ...row.explanation, ...steps.map((step, index) => `${index + 1}. ${step}`)].join('\n');
}
