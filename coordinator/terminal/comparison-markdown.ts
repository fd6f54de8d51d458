import stringWidth from 'string-width';
import { printable } from '../../shared/util/format.ts';
import type { Comparison } from '../compare/comparison.ts';
import { type FilledColumn, tableOf } from '../compare/comparison-table.ts';
import { findingsOf } from '../compare/findings.ts';
import { type Note, notesOf } from '../compare/notes.ts';
import { sweepOf } from '../compare/sweep.ts';
import { replayCommand } from '../store/folder.ts';

export function formatMarkdown(comparison: Comparison): string {
  const notes = notesOf(comparison, replayCommand).map(formatNote);
  if (comparison.lines.length === 0) return notes.join('\n\n');
  const { title, summary, sections, legend } = tableOf(comparison.lines);
  return [
    `${plain(title)}.`,
    ...[...sections, summary].flatMap(({ title, keys, columns }) => [
      `**${title}**`,
      formatGrid([...keys, ...columns]),
    ]),
    formatList(legend),
    ...notes,
    ...findingsOf(sweepOf(comparison.lines)).flatMap(({ heading, sentences }) => [
      `**Which to use${heading && ` (${plain(heading)})`}**`,
      formatList(sentences),
    ]),
  ].join('\n\n');
}

/** Users' text must end no cell, and become no tag, link, emphasis or mathematics. */
function plain(text: string): string {
  return printable(text).replace(/[\\`*_[\]<>|~&$@]|:(?=\/\/)|(?<=www)\./gi, '\\$&');
}

function formatList(items: string[]): string {
  return items.map((text) => `- ${plain(text)}`).join('\n');
}

function formatNote({ heading, sentences, replay }: Note): string {
  const text = [`**${plain(heading).trim()}.**`, ...sentences.map(plain)].join(' ');
  return replay === null ? text : `${text}\n\n    ${printable(replay)}`;
}

function formatGrid(columns: FilledColumn[]): string {
  const padded = columns.map(({ title, cells, align }) => {
    const texts = [title, ...cells].map(plain);
    const width = Math.max(3, ...texts.map((text) => stringWidth(text)));
    const [head, ...body] = texts.map((text) => {
      const space = ' '.repeat(width - stringWidth(text));
      return align === 'right' ? space + text : text + space;
    });
    return [head, '-'.repeat(width - 1) + (align === 'right' ? ':' : '-'), ...body];
  });
  return padded[0].map((_, row) => `| ${padded.map((cells) => cells[row]).join(' | ')} |`).join('\n');
}
