import Table from 'cli-table3';
import { paint } from './text.ts';

export interface Column {
  title: string;
  align?: 'left' | 'right';
}

const borderParts = ['top', 'top-mid', 'top-left', 'top-right', 'bottom', 'bottom-mid', 'bottom-left', 'bottom-right'];
const innerParts = ['left', 'left-mid', 'mid', 'mid-mid', 'right', 'right-mid'];
const noLines = Object.fromEntries([...borderParts, ...innerParts].map((part) => [part, '']));

/** Aligned columns without lines. Cells may be coloured; users' text must have been made `printable`. */
export function formatTable(columns: readonly Column[], rows: readonly string[][]): string {
  const table = new Table({
    head: columns.map(({ title }) => paint.dim(title)),
    colAligns: columns.map(({ align }) => align ?? 'left'),
    chars: { ...noLines, middle: '  ' },
    style: { head: [], border: [], 'padding-left': 0, 'padding-right': 0 },
  });
  for (const row of rows) table.push(row);
  return table.toString().replace(/ +$/gm, '');
}
