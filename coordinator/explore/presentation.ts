import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { counted } from '../../shared/words.ts';
import { ProgressLine } from '../cli/output.ts';
import { formatParagraphs, formatProperties, paint, printable, shellWord } from '../report/text.ts';
import { createOutFolder, writeProblem } from '../store/folder.ts';
import type { CheckReport, Counterexample } from './report.ts';

const logEveryMs = 3000;

/** `saved` is the path of the counterexample's file. */
export function formatReport(report: CheckReport, saved: string | null): string {
  const { name, bounds, properties, states, explanation, counterexample, findings, failure } = report;
  const paragraphs = [
    [
      `${paint.bold(printable(name))}: ${bounds.join(', ')}`,
      [formatProperties(properties), paint.dim(`(${counted(states, 'state')})`)].join(' ').trim(),
    ],
    findings?.lines.map(printable) ?? [],
    explanation.filter((sentence) => sentence !== failure).map(printable),
    counterexample ? formatSteps(counterexample) : [],
    saved === null ? [] : [replayLine(saved)],
  ];
  return formatParagraphs(paragraphs);
}

export function replayLine(saved: string): string {
  return `Replay it: mutexlab run ${printable(shellWord(saved))}`;
}

export function formatSteps({ property, stem, loop }: Counterexample): string[] {
  const width = String(stem.length + loop.length).length + 2;
  const numbered = [...stem, ...loop].map((step, index) => `${String(index + 1).padStart(width)}. ${printable(step)}`);
  const title = paint.bold(property === undefined ? 'The steps to the failure:' : `How to break ${property}:`);
  if (loop.length === 0) return [title, ...numbered];
  return [title, ...numbered.toSpliced(stem.length, 0, paint.dim('and then, again and again:'))];
}

/** Writes the scenario file, with the steps in words as a comment on top, and gives its path. It replaces no file. */
export function saveCounterexample(name: string, counterexample: Counterexample, out: string | undefined): string {
  const { stem, loop, scenario } = counterexample;
  const comment = [...stem, ...loop].map((step, index) => `# ${index + 1}. ${printable(step)}\n`).join('');
  const folder = createOutFolder(out, name, []);
  let path = join(folder, 'counterexample.yaml');
  for (let copy = 2; existsSync(path); copy++) path = join(folder, `counterexample-${copy}.yaml`);
  try {
    writeFileSync(path, comment + stringify(scenario, { lineWidth: 0 }), { flag: 'wx' });
  } catch (error) {
    throw writeProblem(path, error);
  }
  return path;
}

/** A line that rewrites itself on a terminal; anywhere else, a new line every few seconds. */
export class SearchProgressLine extends ProgressLine {
  private lastLoggedMs = performance.now();

  override show(text: string): void {
    super.show(text);
    if (process.stderr.isTTY || performance.now() - this.lastLoggedMs < logEveryMs) return;
    this.lastLoggedMs = performance.now();
    process.stderr.write(`${text}\n`);
  }
}
