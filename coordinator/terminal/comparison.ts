// Lays a comparison out within 100 columns. Columns that do not fit go on in a further table.
import stringWidth from 'string-width';
import wrapAnsi from 'wrap-ansi';
import { printable } from '../../shared/util/format.ts';
import type { Comparison } from '../compare/comparison.ts';
import { type FilledColumn, type Section, tableOf } from '../compare/comparison-table.ts';
import { type Note, notesOf } from '../compare/notes.ts';
import { formatTable } from './table.ts';
import { paint } from './text.ts';

const pageWidth = 100;
const gap = 2;
const widestText = 28;
/** Room for two message types; with less, they get a table of their own. */
const narrowestList = 24;

export function formatComparison(comparison: Comparison, out: string): string {
  const ending = [...notesOf(comparison).map(formatNote), `Results: ${printable(out)}`];
  if (comparison.lines.length === 0) return ending.join('\n\n');
  const { title, keys, sections, legend } = tableOf(comparison.lines);
  const [names, ...settings] = keys;
  const roomForNames = pageWidth - gap - widestText - (widthOf(settings) + gap);
  const fittedKeys = [narrowed(names, Math.min(widestText, roomForNames)), ...settings];
  return [
    paint.bold(wrap(title, pageWidth)),
    ...sections.map((section) => formatSection(fittedKeys, section)),
    paint.dim(legend.map((text) => wrap(printable(text), pageWidth)).join('\n')),
    ...ending,
  ].join('\n\n');
}

function formatNote({ heading, sentences, replay }: Note): string {
  const body = sentences.flatMap((sentence) => wrap(printable(sentence), pageWidth - 2).split('\n'));
  // A command stays on one line, so that it can be pasted.
  if (replay !== null) body.push(`${paint.dim('Replay:')} ${printable(replay)}`);
  return [paint.yellow(wrap(printable(heading), pageWidth)), ...body].join('\n  ');
}

function formatSection(keys: FilledColumn[], { title, columns }: Section): string {
  const room = pageWidth - widthOf(keys);
  const parts: FilledColumn[][] = [[]];
  for (const column of columns) {
    const isList = column.title === 'by type';
    const needed = isList ? gap + narrowestList : gap + widthOf([narrowed(column)]);
    const roomIn = (part: FilledColumn[]): number => (part.length === 0 ? room : room - gap - widthOf(part));
    if (parts[parts.length - 1].length > 0 && roomIn(parts[parts.length - 1]) < needed) parts.push([]);
    const part = parts[parts.length - 1];
    part.push(isList ? listWithin(column, roomIn(part) - gap) : coloured(narrowed(column)));
  }
  const tables = parts.map((part) => {
    const shown = [...keys, ...part];
    const rows = keys[0].cells.map((_, row) => shown.map(({ cells }) => cells[row]));
    return formatTable(shown, rows);
  });
  return `${paint.bold(title)}\n${tables.join('\n\n')}`;
}

function wrap(text: string, width: number): string {
  return stringWidth(text) <= width ? text : wrapAnsi(text, width, { hard: true });
}

function widthOf(columns: FilledColumn[]): number {
  const widest = ({ title, cells }: FilledColumn): number =>
    Math.max(...[title, ...new Set(cells)].flatMap((text) => text.split('\n')).map((line) => stringWidth(line)));
  return columns.reduce((sum, column) => sum + gap + widest(column), -gap);
}

function narrowed(column: FilledColumn, width = widestText): FilledColumn {
  return { ...column, cells: column.cells.map((cell) => wrap(printable(cell), width)) };
}

/** Breaks only after a comma, so that a type stays beside its count. */
function listWithin(column: FilledColumn, width: number): FilledColumn {
  const fill = (cell: string): string =>
    wrap(printable(cell).replace(/(?<!,) /g, '\u00a0'), width).replaceAll('\u00a0', ' ');
  return { ...column, cells: column.cells.map(fill) };
}

function coloured(column: FilledColumn): FilledColumn {
  if (column.title !== 'verdict') return column;
  const colour = (cell: string): string => {
    if (cell === 'holds') return paint.green(cell);
    return /^(failed|unknown)/.test(cell) ? paint.yellow(cell) : paint.bold(paint.red(cell));
  };
  return { ...column, cells: column.cells.map(colour) };
}
