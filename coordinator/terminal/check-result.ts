import { counted, printable, shellWord } from '../../shared/util/format.ts';
import type { CheckReport, Counterexample } from '../check/check-result.ts';
import { formatParagraphs, formatProperties, paint } from './text.ts';

/** `files` are the paths under which the counterexamples were saved, in their order. */
export function formatCheck(report: CheckReport, files: string[]): string {
  const { name, bounds, properties, states, explanation, findings, failure } = report;
  const paragraphs = [
    [
      `${paint.bold(printable(name))}: ${bounds.join(', ')}`,
      [formatProperties(properties), paint.dim(`(${counted(states, 'state')})`)].join(' ').trim(),
    ],
    findings?.lines.map(printable) ?? [],
    explanation.filter((sentence) => sentence !== failure).map(printable),
    ...report.counterexamples.flatMap((found, index) => [formatSteps(found), [replayLine(files[index])]]),
  ];
  return formatParagraphs(paragraphs);
}

export function replayLine(saved: string): string {
  return `Replay it: mutexlab run ${printable(shellWord(saved))}`;
}

export function formatSteps({ property, rule, stem, loop }: Counterexample): string[] {
  const width = String(stem.length + loop.length).length + 2;
  const numbered = [...stem, ...loop].map((step, index) => `${String(index + 1).padStart(width)}. ${printable(step)}`);
  const broken = rule === undefined ? property : `${property} (${printable(rule)})`;
  const title = paint.bold(property === undefined ? 'The steps to the failure:' : `How to break ${broken}:`);
  if (loop.length === 0) return [title, ...numbered];
  return [title, ...numbered.toSpliced(stem.length, 0, paint.dim('and then, again and again:'))];
}
