// `--find`: the largest delay, hold or pause with which a protocol is still safe.

import { round } from '../../../shared/util/format.ts';
import { formatTime } from './bounds.ts';
import { isSafe, isUnsafe } from './judge-search.ts';
import type { SizedJudgement } from './sizes.ts';
import type { GivenTimeBounds, TimedSearch } from './timed-search.ts';

const findable = {
  'max-delay': { key: 'maxDelayMs', noun: 'delays' },
  'max-hold': { key: 'maxHoldMs', noun: 'holds' },
  'max-pause': { key: 'maxPauseMs', noun: 'pauses' },
} as const;
export type FindableBound = keyof typeof findable;
export const findableBounds = Object.keys(findable) as FindableBound[];

export interface FoundBound {
  /** The check at the largest safe value, with the counterexamples of the next. */
  judgement: SizedJudgement;
  sentence: string;
  /** Such as `{ maxPauseMs: 30 }`. The value is null if none is known to be safe. */
  found: Record<string, number | null>;
}

/** `quick` asks for the smallest size only. */
type JudgeWith = (time: GivenTimeBounds, quick: boolean) => Promise<SizedJudgement>;

/** A larger bound allows every run that a smaller one does, so bisection finds the threshold. */
export async function findBound(
  bound: FindableBound,
  given: Partial<GivenTimeBounds>,
  timedSearch: TimedSearch,
  judgeWith: JudgeWith,
): Promise<FoundBound> {
  const { key, noun } = findable[bound];
  const timeAt = (ms: number): GivenTimeBounds => ({ maxDelayMs: 0, ...given, [key]: ms });
  const atZero = await judgeWith(timeAt(0), true);
  const stepMs = timedSearch.tickFor(timeAt(given[key] ?? 0)) || 1;
  const { maxDelayMs = 0, maxHoldMs = 0 } = given;
  // Beyond twice the longest span of the protocol, a larger value seldom allows anything new.
  const limitMs = given[key] ?? 2 * Math.max(timedSearch.longestTimerMs, maxDelayMs, maxHoldMs, stepMs);
  const msOf = (steps: number): number => round(steps * stepMs, 3);

  // Nothing has been found up to `safe` steps. At `beyond` steps the protocol breaks, or the search gives no verdict.
  const range = { safe: -1, beyond: Math.ceil(round(limitMs / stepMs, 6)) + 1 };
  let atSafe: SizedJudgement | undefined;
  let atBeyond: SizedJudgement | undefined;
  const attempt = async (steps: number, quick: boolean): Promise<void> => {
    const judgement = steps === 0 && quick ? atZero : await judgeWith(timeAt(msOf(steps)), quick);
    if (isSafe(judgement)) [range.safe, atSafe] = [steps, judgement];
    else [range.beyond, atBeyond] = [steps, judgement];
  };
  const narrow = async (quick: boolean): Promise<void> => {
    while (range.safe + 1 < range.beyond && atBeyond?.end !== 'interrupted' && atBeyond?.end !== 'failed') {
      // Large values cost the most states, so they are approached by doubling.
      await attempt(Math.min(Math.max(0, 2 * range.safe + 1), (range.safe + range.beyond) >> 1), quick);
    }
  };
  await narrow(true);
  const candidate = range.safe;
  [range.safe, atSafe] = [-1, undefined];
  if (candidate >= 0) await attempt(candidate, false);
  await narrow(false);

  const [safe, beyond] = [range.safe, range.beyond].map((steps) => formatTime(msOf(steps)));
  const breaks = atBeyond !== undefined && isUnsafe(atBeyond);
  const found = { [key]: atSafe ? msOf(range.safe) : null };
  const [holding, failing] = [atSafe, atBeyond] as (SizedJudgement | undefined)[];
  if (holding === undefined) {
    const sentence = breaks ? `It is not safe even with ${noun} of ${beyond}.` : `No safe length of ${noun} was found.`;
    return { judgement: failing as SizedJudgement, sentence, found };
  }
  if (failing === undefined) {
    const sentence = `It is safe for ${noun} up to ${safe}, which is the most that was tried. Give --${bound} to try more.`;
    return { judgement: holding, sentence, found };
  }
  const sentence = `It is safe for ${noun} up to ${safe}; ${breaks ? `${beyond} breaks it` : `${beyond} gave no verdict`}.`;
  if (!breaks) return { judgement: failing, sentence, found };
  const isNew = (property = ''): boolean => holding.counterexamples.every((other) => other.property !== property);
  const explanation = failing.explanation.filter((line) => /^\w+: /.test(line) && isNew(line.split(':')[0]));
  const judgement = {
    ...holding,
    explanation: [...explanation.map((line) => `With ${noun} up to ${beyond}, ${line}`), ...holding.explanation],
    counterexamples: [...failing.counterexamples.filter(({ property }) => isNew(property)), ...holding.counterexamples],
  };
  return { judgement, sentence, found };
}
