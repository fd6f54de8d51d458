import { stringify } from 'csv-stringify/sync';

/** Text that a spreadsheet would take for a formula gets an apostrophe in front. Null and undefined are empty. */
export function csvLines(rows: unknown[][]): string {
  // Some spreadsheets also split at a semicolon or a tab, and what follows one must not start a cell.
  return stringify(rows, { escape_formulas: true, quoted_match: /[\r\n;\t]/, cast: { boolean: String } });
}
