// The results of a comparison, and which of them may be compared.
import { protocolCatalogue } from '../../shared/protocols/catalogue.ts';
import { exitStatus, exitStatusOf } from '../../shared/verdict.ts';
import type { RunResult } from '../judge/result.ts';

/** The runs of one combination of settings, one for each seed. */
export interface Line {
  name: string;
  runs: RunResult[];
}

export interface Comparison {
  lines: Line[];
  /** How many runs an interruption left out. */
  missing: number;
}

/** What `compare --json` prints and its `result.json` holds. The runs of one line are neighbours. */
export interface ComparisonDocument {
  format: 1;
  rows: RunResult[];
}

/** The gravest comes first. */
export const outcomes = ['violated', 'stalled', 'failed', 'unknown', 'holds'] as const;
export type RunOutcome = (typeof outcomes)[number];

export function documentOf({ lines }: Comparison): ComparisonDocument {
  return { format: 1, rows: lines.flatMap(({ runs }) => runs) };
}

export function comparisonStatus(comparison: Comparison): number {
  const lacksVerdict = ({ properties }: RunResult): boolean => exitStatusOf(properties) === exitStatus.noVerdict;
  return comparison.missing > 0 || documentOf(comparison).rows.some(lacksVerdict)
    ? exitStatus.noVerdict
    : exitStatus.holds;
}

/** A run's verdicts in one word. */
export function outcomeOf({ properties, ending }: RunResult): RunOutcome {
  const { progress, ...others } = properties;
  if (Object.values(others).includes('violated')) return 'violated';
  if (progress === 'violated') return 'stalled';
  if (ending === 'failed') return 'failed';
  return Object.values(properties).includes('unknown') ? 'unknown' : 'holds';
}

export function gravestOutcome({ runs }: Line): RunOutcome {
  return outcomes.find((outcome) => runs.some((run) => outcomeOf(run) === outcome)) ?? 'unknown';
}

/** A protocol that stalls or lets two in may do so cheaply, so only a sound run's figures are compared. */
export function isMeasured(run: RunResult): boolean {
  return outcomeOf(run) === 'holds' && run.entries > 0;
}

/** Whether this is the name of a built-in teaching mistake. */
export function isFlawed(name: string): boolean {
  return protocolCatalogue.some(({ protocol, flaw }) => flaw !== undefined && protocol.name === name);
}

/** Under overload the queues keep growing, so the waits say only how long the run was. */
export function isOverloaded({ runs }: Line): boolean {
  return runs.some((run) => isMeasured(run) && Boolean(run.overload));
}
