import { join } from 'node:path';
import { print, printError, printJson, untilInterrupted } from '../cli/output.ts';
import { printable } from '../report/text.ts';
import type { Settings } from '../scenario/settings.ts';
import { createOutFolder, runFiles, saveJson } from '../store/folder.ts';
import { writeComparisonReport } from '../web/report/report.ts';
import { type Comparison, comparisonStatus, documentOf, runComparison, runFolders } from './comparison.ts';
import { formatCsv } from './csv.ts';
import { type GridOptions, resolveGrid } from './grid.ts';
import { formatMarkdown } from './markdown.ts';
import { notesOf } from './notes.ts';
import { formatComparison } from './terminal.ts';

export interface CompareOptions extends GridOptions {
  out?: string;
  json?: boolean;
  csv?: boolean;
  markdown?: boolean;
}

/** Gives the exit status. */
export async function runCompare(sources: Settings[], options: CompareOptions): Promise<number> {
  const cells = await resolveGrid(sources, options);
  const out = createOutFolder(options.out, 'compare', [...Object.values(runFiles), ...runFolders(cells)]);
  const comparison = await untilInterrupted((signal) => runComparison(cells, out, signal));
  // Printed first, so that a full disk loses no figure.
  show(comparison, out, options);
  saveJson(join(out, runFiles.result), documentOf(comparison));
  const report = writeComparisonReport(out, documentOf(comparison).rows);
  if (report && !options.json && !options.csv && !options.markdown) print(`Charts:  ${printable(report)}`);
  return comparisonStatus(comparison);
}

function show(comparison: Comparison, out: string, { json, csv, markdown }: CompareOptions): void {
  if (!json && !csv) return print(markdown ? formatMarkdown(comparison) : formatComparison(comparison, out));
  if (json) printJson(documentOf(comparison));
  else process.stdout.write(formatCsv(comparison));
  for (const { heading, sentences } of notesOf(comparison)) printError([heading, ...sentences.slice(0, 1)].join(': '));
}
