import colors from 'picocolors';
import { printable } from '../../shared/util/format.ts';
import type { Properties, Verdict } from '../../shared/verdict.ts';

export function printableLines(texts: string[]): string[] {
  return texts.flatMap((text) => text.split('\n')).map(printable);
}

/** Colour follows standard output, never the CI variable, so that piped text stays plain. */
export const paint: ReturnType<typeof colors.createColors> = colors.createColors(
  !process.env.NO_COLOR && (process.stdout.isTTY === true || Boolean(process.env.FORCE_COLOR?.match(/^[1-3]$/))),
);

export function formatVerdict(verdict: Verdict): string {
  if (verdict === 'holds') return paint.green('holds');
  return verdict === 'violated' ? paint.bold(paint.red('VIOLATED')) : paint.yellow('unknown');
}

export function formatProperties(properties: Properties): string {
  return Object.entries(properties)
    .map(([name, verdict]) => `${name} ${formatVerdict(verdict)}`)
    .join(' · ');
}

/** Each paragraph is a list of lines. Empty ones are left out. */
export function formatParagraphs(paragraphs: string[][]): string {
  return paragraphs.flatMap((lines) => (lines.length === 0 ? [] : [lines.join('\n')])).join('\n\n');
}
