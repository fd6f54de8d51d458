import type { Algorithm } from '../../../node/memory/algorithms/catalogue.ts';
import { formatPlace } from '../../../node/memory/core/source.ts';
import type { Fairness } from '../../../shared/fairness/fairness-obligations.ts';
import { InputError } from '../../../shared/util/errors.ts';
import type { Properties } from '../../../shared/verdict.ts';
import {
  describeSettings,
  type GivenThreadSettings,
  settingsDocument,
  threadName,
} from '../../scenario/thread-settings.ts';
import {
  type CheckOptions,
  type CheckReport,
  type Counterexample,
  describeFairness,
  verdictOf,
} from '../check-result.ts';
import { defaultMaxStates, explainEnd } from '../search/search.ts';
import { buildModel, isUserAlgorithm, settingsToCheck } from './build-model.ts';
import { confirmOnFreshCode } from './confirm.ts';
import { changesBetween, describeMoves, wordValuesOf } from './counterexample-text.ts';
import { explainGrowth } from './explain-growth.ts';
import { findFences } from './fences.ts';
import { findingsOf, joinFindings, notTried } from './findings.ts';
import { judgePath } from './judge-path.ts';
import type { ThreadModel } from './model.ts';
import { propertiesOf } from './properties.ts';
import { largestThatFits } from './sizes.ts';
import { GrowthError } from './user-code-machine.ts';
import { movesOf, searchForViolations, type ThreadViolation } from './violations.ts';

export interface ThreadCheckOptions extends CheckOptions, GivenThreadSettings {
  /** How many threads may be terminated in one run. */
  crashes?: number;
  findFences?: boolean;
}

/** After a broken rule, counts may grow without end, so the other properties get only this many states. */
const statesAfterViolation = 400_000;
/** Learning a user's threads may take several seconds, and longer if --max-states is raised. */
const workPerState = 10;

export async function checkThreads(algorithm: Algorithm, options: ThreadCheckOptions = {}): Promise<CheckReport> {
  const { fairness = 'weak', maxStates, crashes, signal } = options;
  const settings = settingsToCheck(algorithm, options);
  if (options.findFences && settings.memory === 'sc') {
    throw new InputError('--find-fences needs --memory tso or --memory pso, since a fence does nothing under sc');
  }
  const model = buildModel(algorithm, settings, {
    crashes,
    maxWork: workPerState * Math.max(maxStates ?? 0, defaultMaxStates),
  });
  const found = await searchForViolations(model, options, maxStates === undefined ? statesAfterViolation : Infinity);
  const { graph, end, violations } = found;
  const isComplete = graph.complete && !signal?.aborted;
  if (isUserAlgorithm(algorithm)) confirmOnFreshCode(model, graph, violations);
  const threadsGrow = end.reason === 'failed' && end.error instanceof GrowthError;
  const failed = end.reason === 'failed' && !threadsGrow ? end : undefined;

  const properties: Properties = {};
  for (const property of propertiesOf(model)) {
    const violation = violations.find((candidate) => candidate.property === property);
    properties[property] = violation === undefined && signal?.aborted ? 'unknown' : verdictOf(found, violation);
  }
  const explanation = violations.map(({ sentence }) => sentence);
  const cutShort = explainEnd(signal?.aborted ? { graph, end: { reason: 'interrupted' } } : found);
  if (cutShort !== undefined) explanation.push(cutShort);
  const isTooLarge = end.reason === 'max-states' || end.reason === 'memory';
  if (threadsGrow || isTooLarge) explanation.push(...explainGrowth(model, threadsGrow));
  if (isTooLarge && options.suggestsSize && violations.length === 0) {
    const size = await largestThatFits(model, graph.size, options);
    if (size) explanation.push(`A size that fits: --threads ${size.threads} --entries ${size.entries}.`);
  }

  const counterexamples = violations.map((violation) => counterexampleOf(model, violation, fairness));
  if (failed && failed.state > 0 && violations.length === 0) {
    const stem = movesOf(graph, graph.pathTo(failed.state));
    counterexamples.push(counterexampleOf(model, { stem, loop: [] }, fairness));
  }
  return {
    name: algorithm.name,
    bounds: describeBounds(model, fairness),
    properties,
    states: graph.size,
    explanation,
    failure: failed?.error.message,
    counterexamples,
    findings: joinFindings([
      isComplete ? findingsOf(model, graph) : undefined,
      options.findFences ? await findFences(model, options) : undefined,
      isComplete && violations.length === 0 ? notTried(model) : undefined,
    ]),
  };
}

function describeBounds({ algorithm, settings, crashBudget }: ThreadModel, fairness: Fairness): string[] {
  const { memory, buffer } = settings;
  return [
    ...describeSettings(algorithm, settings, algorithm.hasEntryProtocol ? 'up to ' : ''),
    ...(crashBudget > 0 ? [`up to ${crashBudget} terminated`] : []),
    memory === 'sc' ? 'memory sc' : `memory ${memory} with buffers of ${buffer}`,
    describeFairness(fairness),
  ];
}

export function counterexampleOf(
  model: ThreadModel,
  { property, rule, stem, loop }: Partial<ThreadViolation> & Pick<ThreadViolation, 'stem' | 'loop'>,
  fairness: Fairness,
): Counterexample {
  const moves = [...stem, ...loop];
  const steps = describeMoves(model, moves);
  const saved = steps.map(({ thread, words }) => `${threadName(model.program, thread)} ${words}`);
  const printed = moves.map(({ from, to }, index) => {
    const changes = changesBetween(wordValuesOf(model, from), wordValuesOf(model, to));
    const { place } = steps[index];
    return `${saved[index]}${changes && `  [${changes}]`}${place ? `  (${formatPlace(place)})` : ''}`;
  });
  // One run may break several properties, and a replay must expect each.
  const verdicts = Object.entries(judgePath(model, stem, loop, fairness).properties);
  const violated = verdicts.filter(([, verdict]) => verdict === 'violated');
  const scenario = {
    version: 1,
    ...settingsDocument(model.algorithm, model.settings),
    fairness,
    steps: saved.slice(0, stem.length),
    ...(loop.length > 0 && { loop: saved.slice(stem.length) }),
    ...(property && { expect: { [property]: 'violated', ...Object.fromEntries(violated) } }),
  };
  return { property, rule, stem: printed.slice(0, stem.length), loop: printed.slice(stem.length), scenario };
}
