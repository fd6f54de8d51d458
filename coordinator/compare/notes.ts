// Notes say what a table's cells cannot: why a line has no figures, and what may surprise in a line that has them.
import { counted, formatNumber, listed } from '../../shared/util/format.ts';
import { overloadWarning } from '../judge/overload.ts';
import type { RunResult } from '../judge/result.ts';
import { type Comparison, isMeasured, type Line, outcomeOf, outcomes } from './comparison.ts';
import { varyingSettings } from './sweep.ts';

export interface Note {
  heading: string;
  sentences: string[];
  replay: string | null;
}

/** Gives the command that replays the run in that folder. */
export type ReplayCommand = (out: string) => string;

export function notesOf({ lines, missing }: Comparison, replayCommand?: ReplayCommand): Note[] {
  const labels = labelsOf(lines);
  const linesByWarning = new Map<string, string[]>();
  for (const [index, { runs }] of lines.entries()) {
    for (const warning of new Set(runs.flatMap((run) => [...ownWarnings(run), ...formulaWarnings(run)]))) {
      linesByWarning.set(warning, [...(linesByWarning.get(warning) ?? []), labels[index]]);
    }
  }
  const warnings = [...linesByWarning].map(([warning, names]) => ({
    heading: `Warning for ${names.length > 1 && names.length === lines.length ? 'every line' : listed(names, 4)}`,
    sentences: [warning],
    replay: null,
  }));
  const left = `${counted(missing, 'run')} did not finish; the finished ones are kept.`;
  return [
    ...lines.flatMap((line, index) => failuresOf(line, labels[index], replayCommand)),
    ...warnings,
    ...(missing > 0 ? [{ heading: 'Interrupted', sentences: [left], replay: null }] : []),
  ];
}

function labelsOf(lines: Line[]): string[] {
  const varying = varyingSettings(lines);
  return lines.map(({ name }, index) => {
    const settings = varying.map(({ key, values }) => `${key} ${values[index]}`);
    return settings.length > 0 ? `${name} (${settings.join(', ')})` : name;
  });
}

/** Gives a note on the first run that ended in each bad way. */
function failuresOf({ runs }: Line, label: string, replayCommand?: ReplayCommand): Note[] {
  return outcomes.flatMap((outcome) => {
    const run = runs.find((candidate) => outcomeOf(candidate) === outcome);
    if (run === undefined || outcome === 'holds') return [];
    const broken = Object.entries(run.properties).flatMap(([name, verdict]) => (verdict === 'violated' ? [name] : []));
    const what = {
      violated: `violated ${listed(broken)}`,
      stalled: `stalled after ${counted(run.entries, 'entry', 'entries')}`,
      failed: 'failed',
      unknown: 'has no verdict',
    }[outcome];
    return {
      heading: `${label} ${what}${runs.length > 1 ? ` with seed ${run.scenario.seed}` : ''}`,
      sentences: run.explanation.flatMap((text) => text.split('\n')),
      replay: run.out === null || replayCommand === undefined ? null : replayCommand(run.out),
    };
  });
}

/** Overload has its own column and sentence, so its warning would only be repeated for many lines. */
function ownWarnings({ warnings, scenario, overload, entriesPerSecond }: RunResult): string[] {
  const repeated = overload && overloadWarning(scenario, overload, entriesPerSecond);
  return warnings.filter((warning) => warning !== repeated);
}

/** A formula applies only to runs without faults, with one entry per grant. */
function formulaWarnings(run: RunResult): string[] {
  const { formula, scenario, messages, epochs } = run;
  if (formula === null || !isMeasured(run) || scenario.faults.length + epochs.length > 0) return [];
  if (scenario.batch > 1) return [];
  // `perEntry` is rounded to four places.
  const slack = 1e-4;
  const { min, max } = formula;
  if (messages.perEntry < min - slack) return [`Fewer messages per entry than the formula's ${formatNumber(min)}.`];
  if (max === null || messages.perEntry <= max + slack) return [];
  return [`More messages per entry than the formula's ${formatNumber(max)}.`];
}
