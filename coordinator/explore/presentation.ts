import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { InputError, messageOf } from '../../shared/errors.ts';
import { counted } from '../../shared/words.ts';
import { formatProperties, paint, printable, shellWord } from '../report/text.ts';
import type { CheckReport, Counterexample } from './report.ts';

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
    saved === null ? [] : [`Replay it: mutexlab run ${printable(shellWord(saved))}`],
  ];
  return paragraphs.flatMap((lines) => (lines.length === 0 ? [] : [lines.join('\n')])).join('\n\n');
}

function formatSteps({ property, stem, loop }: Counterexample): string[] {
  const width = String(stem.length + loop.length).length + 2;
  const numbered = [...stem, ...loop].map((step, index) => `${String(index + 1).padStart(width)}. ${printable(step)}`);
  const title = paint.bold(property === undefined ? 'The steps to the failure:' : `How to break ${property}:`);
  if (loop.length === 0) return [title, ...numbered];
  return [title, ...numbered.toSpliced(stem.length, 0, paint.dim('and then, again and again:'))];
}

/** Writes the scenario file, with the steps in words as a comment on top, and gives its path. */
export function saveCounterexample(name: string, counterexample: Counterexample, out: string | undefined): string {
  const { stem, loop, scenario } = counterexample;
  const comment = [...stem, ...loop].map((step, index) => `# ${index + 1}. ${printable(step)}\n`).join('');
  try {
    mkdirSync(out ?? '.mutexlab/runs', { recursive: true });
    const folder = out ?? mkdtempSync(join('.mutexlab/runs', `${name.replace(/[^\w-]/g, '_')}-`));
    const path = join(folder, 'counterexample.yaml');
    writeFileSync(path, comment + stringify(scenario, { lineWidth: 0 }));
    return path;
  } catch (error) {
    throw new InputError(`cannot save the counterexample: ${messageOf(error)}`);
  }
}
