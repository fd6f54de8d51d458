// Chooses the sizes that the user left open, so that a check gives a verdict in seconds.

import { formatCount } from '../../../shared/util/format.ts';
import { propertyNames } from '../../../shared/verdict.ts';
import { defaultMaxStates, statesPerTrial } from '../search/search.ts';
import type { ProtocolBounds } from './bounds.ts';
import { isSafe, isUnsafe, type Judgement } from './judge-search.ts';

export type Size = Pick<ProtocolBounds, 'nodes' | 'entries' | 'askers' | 'retries'>;

export interface GivenSize extends Partial<Omit<Size, 'retries'>> {
  retries?: number | 'forever';
  maxStates?: number;
}

/** Without `states`, the search has its usual limit. */
export type JudgeAt = (size: Size, states?: number) => Promise<Judgement>;

export interface SizedJudgement extends Judgement {
  /** Says why the size is not larger, if the check chose it. */
  sizeNote?: string;
}

/** A size that the check chose by itself gets this many states. */
const statesPerTry = 1_000_000;
/** By about these factors the states grow with one more node that asks, and with one more entry or retry. */
const growth = { asker: 100, entry: 8 };

/** Without time: the default size, and smaller ones while that does not fit. */
export async function judgeLargestFirst(given: GivenSize, judgeAt: JudgeAt): Promise<SizedJudgement> {
  const { nodes, entries, askers, maxStates } = given;
  if (entries !== undefined || maxStates !== undefined)
    return judgeAt({ nodes: nodes ?? 3, entries: entries ?? 2, askers });
  const sizes = (nodes === undefined ? [3, 2] : [nodes]).flatMap((nodes) =>
    [2, 1].map((entries) => ({ nodes, entries, askers })),
  );
  const sizeNote = `Larger sizes did not fit in ${formatCount(statesPerTry)} states. Give --nodes and --entries to try them.`;
  let chosen: SizedJudgement | undefined;
  for (const size of sizes) {
    // The smallest size deserves more states only if the user chose its nodes. Otherwise the states are endless.
    const isLastHope = size === sizes.at(-1) && nodes !== undefined && chosen?.counterexamples.length === 0;
    const judgement = await judgeAt(size, isLastHope ? undefined : statesPerTry);
    // A smaller size may decide more, but it must not hide a violation that a larger one has shown.
    if (chosen && hidesViolation(judgement, chosen)) break;
    chosen = chosen ? { ...judgement, sizeNote } : judgement;
    if (!isTooLarge(judgement)) break;
  }
  return chosen as SizedJudgement;
}

/** The sizes of a search with time, from the smallest up. */
export function timedSizes({ nodes = 3, entries, askers, retries }: GivenSize): Size[] {
  const open = [
    { askers: 2, entries: 1, retries: 0 },
    { askers: nodes, entries: 1, retries: 0 },
    { askers: nodes, entries: 1, retries: 1 },
    { askers: nodes, entries: 1, retries: undefined },
    { askers: nodes, entries: 2, retries: undefined },
  ];
  return open.map((size) => ({
    nodes,
    askers: Math.min(nodes, askers ?? size.askers),
    entries: entries ?? size.entries,
    retries: retries === 'forever' ? undefined : (retries ?? size.retries),
  }));
}

/** With time, states multiply so fast that it is cheaper to begin small, and to grow while the next size may fit. */
export async function judgeSmallestFirst(given: GivenSize, judgeAt: JudgeAt): Promise<SizedJudgement> {
  const [smallest, ...larger] = timedSizes(given);
  let chosen = await judgeAt(smallest);
  for (const size of larger) {
    const { askers, entries, retries } = chosen.bounds;
    // The bounds of a judgement have no limit on retries unless its search reached that limit.
    if (size.askers === askers && size.entries === entries && (retries === undefined || size.retries === retries))
      continue;
    if (!isSafe(chosen) || chosen.failure !== undefined) break;
    // A proof in which every node asks is worth the full limit.
    const addsAskers = size.askers !== askers;
    const states = given.maxStates ?? (addsAskers ? defaultMaxStates : statesPerTry);
    const next =
      chosen.states * (addsAskers ? growth.asker : growth.entry) > states ? undefined : await judgeAt(size, states);
    if (next === undefined || (isTooLarge(next) && !hidesViolation(chosen, next))) {
      const flags = '--askers, --retries and --entries';
      return {
        ...chosen,
        sizeNote: `A larger size is unlikely to fit. Give ${flags} to try one.`,
      };
    }
    chosen = next;
  }
  return chosen;
}

/** Whether the search ran out of room before it could decide on safety. */
function isTooLarge(judgement: Judgement): boolean {
  const { end, failure } = judgement;
  return !isSafe(judgement) && !isUnsafe(judgement) && failure === undefined && end !== 'interrupted';
}

/** Whether the larger size has a violation that the smaller one does not show. */
function hidesViolation(smaller: Judgement, larger: Judgement): boolean {
  return propertyNames.some(
    (name) => larger.properties[name] === 'violated' && smaller.properties[name] !== 'violated',
  );
}

/** Finds by trial, from below, the largest size under `bounds` that fits in `states`. */
export async function largestThatFits(
  bounds: ProtocolBounds,
  states: number,
  judgeAt: JudgeAt,
): Promise<Size | undefined> {
  const { askers, retries } = bounds;
  let fitting: Size | undefined;
  for (
    let [nodes, entries] = [2, 1];
    nodes < bounds.nodes || entries < (bounds.entries === 'forever' ? 4 : bounds.entries);
  ) {
    const size = { nodes: Math.min(nodes, bounds.nodes), entries, askers, retries };
    const { end, states: used } = await judgeAt(size, Math.min(states, statesPerTrial));
    if (end !== 'complete') break;
    fitting = size;
    if (used * growth.entry > Math.min(states, statesPerTrial)) break;
    if (nodes < bounds.nodes) nodes++;
    else entries++;
  }
  return fitting;
}
