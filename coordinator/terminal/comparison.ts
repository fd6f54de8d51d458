// Lays a comparison out within the terminal's width. Columns that do not fit go on in a further table.
import stringWidth from 'string-width';
import wrapAnsi from 'wrap-ansi';
import { printable } from '../../shared/util/format.ts';
import type { Comparison } from '../compare/comparison.ts';
import { type FilledColumn, type Section, tableOf } from '../compare/comparison-table.ts';
import { type Findings, findingsOf } from '../compare/findings.ts';
import { type Note, notesOf } from '../compare/notes.ts';
import { sweepOf } from '../compare/sweep.ts';
import { replayCommand } from '../store/folder.ts';
import { formatTable } from './table.ts';
import { paint } from './text.ts';

const gap = 2;
const widestText = 28;
const narrowestText = 12;
/** This is room for two message types. With less, they get a table of their own. */
const narrowestList = 24;

/** `height` is that of the terminal. Where the summary would scroll out of it, the summary is repeated near the end. */
export function formatComparison(comparison: Comparison, out: string, width = 100, height = Infinity): string {
  const { lines } = comparison;
  const notes = notesOf(comparison, replayCommand).map((note) => formatNote(note, width));
  const results = `Results: ${printable(out)}`;
  if (lines.length === 0) return [...notes, results].join('\n\n');
  const { title, summary, sections, legend } = tableOf(lines);
  const compact = formatSection(summary, width);
  const details = [
    paint.bold(wrap(printable(title), width)),
    compact,
    ...sections.map((section) => formatSection(section, width)),
    paint.dim(legend.map((text) => wrap(printable(text), width)).join('\n')),
    ...notes,
  ];
  const ending = [...findingsOf(sweepOf(lines)).map((findings) => formatFindings(findings, width)), results];
  const text = [...details, ...ending].join('\n\n');
  return text.split('\n').length < height ? text : [...details, compact, ...ending].join('\n\n');
}

function formatNote({ heading, sentences, replay }: Note, width: number): string {
  const body = sentences.flatMap((sentence) => wrap(printable(sentence), width - 2).split('\n'));
  // A command stays on one line, so that it can be pasted.
  if (replay !== null) body.push(`${paint.dim('Replay:')} ${printable(replay)}`);
  return [paint.yellow(wrap(printable(heading), width)), ...body].join('\n  ');
}

function formatFindings({ heading, sentences }: Findings, width: number): string {
  const items = sentences.map((sentence) => `- ${wrap(printable(sentence), width - 2).replaceAll('\n', '\n  ')}`);
  return [paint.bold(wrap(`Which to use${heading && ` (${heading})`}`, width)), ...items].join('\n');
}

function formatSection({ title, keys: [names, ...settings], columns }: Section, width: number): string {
  const widestFigure = Math.max(...columns.map((column) => widthOf([narrowed(column, widestText)])));
  const roomForNames = width - gap - widestFigure - (widthOf(settings) + gap);
  const keys = [narrowed(names, Math.max(narrowestText, Math.min(widestText, roomForNames))), ...settings];
  const room = width - widthOf(keys);
  const roomIn = (part: FilledColumn[]): number => room - gap - widthOf(part);
  const textWidth = Math.max(narrowestText, Math.min(widestText, room - gap));
  const parts: FilledColumn[][] = [[]];
  for (const column of columns) {
    const isList = column.title === 'by type';
    const needed = gap + (isList ? narrowestList : widthOf([narrowed(column, textWidth)]));
    if (parts[parts.length - 1].length > 0 && roomIn(parts[parts.length - 1]) < needed) parts.push([]);
    const part = parts[parts.length - 1];
    const listWidth = Math.max(narrowestText, roomIn(part) - gap);
    part.push(isList ? listWithin(column, listWidth) : coloured(narrowed(column, textWidth)));
  }
  const tables = parts.map((part) => {
    const shown = [...keys, ...part];
    const rows = names.cells.map((_, row) => shown.map(({ cells }) => cells[row]));
    // A row that follows an empty one heads a further block.
    return formatTable(
      shown,
      rows.map((row, at) => (rows[at - 1]?.join('') === '' ? row.map(paint.dim) : row)),
    );
  });
  return `${paint.bold(wrap(title, width))}\n${tables.join('\n\n')}`;
}

function wrap(text: string, width: number): string {
  return stringWidth(text) <= width ? text : wrapAnsi(text, width, { hard: true });
}

function widthOf(columns: FilledColumn[]): number {
  const widest = ({ title, cells }: FilledColumn): number =>
    Math.max(...[title, ...new Set(cells)].flatMap((text) => text.split('\n')).map((line) => stringWidth(line)));
  return columns.reduce((sum, column) => sum + gap + widest(column), -gap);
}

function narrowed({ title, align, cells }: FilledColumn, width: number): FilledColumn {
  return { title: wrap(title, width), align, cells: cells.map((cell) => wrap(printable(cell), width)) };
}

/** Breaks only after a comma, so that a type stays beside its count. */
function listWithin(column: FilledColumn, width: number): FilledColumn {
  const fill = (cell: string): string =>
    wrap(printable(cell).replace(/(?<!,) /g, '\u00a0'), width).replaceAll('\u00a0', ' ');
  return { ...column, cells: column.cells.map(fill) };
}

function coloured(column: FilledColumn): FilledColumn {
  const colour = (cell: string): string => {
    if (cell === 'holds') return paint.green(cell);
    if (/^(failed|unknown|overload)/.test(cell)) return paint.yellow(cell);
    return /^(VIOLATED|stalled)/.test(cell) ? paint.bold(paint.red(cell)) : cell;
  };
  return { ...column, cells: column.cells.map(colour) };
}
