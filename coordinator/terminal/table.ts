import stringWidth from 'string-width';
import { paint } from './text.ts';

export interface Column {
  title: string;
  align?: 'left' | 'right';
}

/** Aligns columns. Cells may be coloured and have several lines. Users' text must already be `printable`. */
export function formatTable(columns: readonly Column[], rows: readonly string[][]): string {
  const lines = [columns.map(({ title }) => title), ...rows].flatMap((row, index) => {
    const cells = row.map((cell) => cell.split('\n').map((text) => (index === 0 ? paint.dim(text) : text)));
    const height = Math.max(...cells.map(({ length }) => length));
    return Array.from({ length: height }, (_, line) => columns.map((_, column) => cells[column]?.[line] ?? ''));
  });
  const widths = columns.map((_, column) =>
    lines.reduce((widest, line) => Math.max(widest, stringWidth(line[column])), 0),
  );
  const padded = (text: string, column: number): string => {
    const padding = ' '.repeat(widths[column] - stringWidth(text));
    return columns[column].align === 'right' ? padding + text : text + padding;
  };
  return lines.map((line) => line.map(padded).join('  ').trimEnd()).join('\n');
}
