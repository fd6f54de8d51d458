import type { RunResult } from '../judge/result.ts';

/** The gravest first. */
export const outcomes = ['violated', 'stalled', 'failed', 'unknown', 'holds'] as const;
export type RunOutcome = (typeof outcomes)[number];

/** A run's three verdicts in one word. */
export function outcomeOf({ properties, ending }: RunResult): RunOutcome {
  if (properties.exclusion === 'violated' || properties.integrity === 'violated') return 'violated';
  if (properties.progress === 'violated') return 'stalled';
  if (ending === 'failed') return 'failed';
  return Object.values(properties).includes('unknown') ? 'unknown' : 'holds';
}

/** A protocol that stalls or lets two in may do so cheaply, so only a sound run's figures are compared. */
export function isMeasured(run: RunResult): boolean {
  return outcomeOf(run) === 'holds' && run.entries > 0;
}
