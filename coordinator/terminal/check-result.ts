import { counted, printable, shellWord } from '../../shared/util/format.ts';
import type { CheckReport, Counterexample } from '../check/check-result.ts';
import { formatParagraphs, formatProperties, paint } from './text.ts';

/** `files` are the paths under which the counterexamples were saved, in their order. */
export function formatCheck(report: CheckReport, files: string[]): string {
  const { name, bounds, properties, states, explanation, findings, failure } = report;
  const paragraphs = [
    [
      `${paint.bold(printable(name))}: ${printable(bounds.join(', '))}`,
      [formatProperties(properties), paint.dim(`(${counted(states, 'state')})`)].join(' ').trim(),
    ],
    findings?.lines.map(printable) ?? [],
    explanation.filter((sentence) => sentence !== failure).map(printable),
    ...report.counterexamples.flatMap((found, index) =>
      describeCounterexample(found, files[index], report.counterexamples),
    ),
  ];
  return formatParagraphs(paragraphs);
}

/** Steps that an earlier counterexample has shown are not printed again. */
function describeCounterexample(found: Counterexample, file: string, all: Counterexample[]): string[][] {
  const textOf = ({ stem, loop }: Counterexample): string => JSON.stringify([stem, loop]);
  const first = all.find((other) => textOf(other) === textOf(found)) ?? found;
  if (first === found || found.property === undefined) return [formatSteps(found), [replayLine(file)]];
  return [
    [`${paint.bold(`How to break ${brokenBy(found)}:`)} the same steps as for ${brokenBy(first)}.`, replayLine(file)],
  ];
}

function brokenBy({ property, rule }: Counterexample): string | undefined {
  return rule === undefined ? property : `${property} (${printable(rule)})`;
}

export function replayLine(saved: string): string {
  return `Replay it: mutexlab run ${printable(shellWord(saved))}`;
}

export function formatSteps(found: Counterexample): string[] {
  const { property, stem, loop } = found;
  const width = String(stem.length + loop.length).length + 2;
  const numbered = [...stem, ...loop].map((step, index) => `${String(index + 1).padStart(width)}. ${printable(step)}`);
  const title = paint.bold(property === undefined ? 'The steps to the failure:' : `How to break ${brokenBy(found)}:`);
  if (loop.length === 0) return [title, ...numbered];
  return [title, ...numbered.toSpliced(stem.length, 0, paint.dim('and then, again and again:'))];
}
