// A whole hunt, from the search to the document that `hunt --json` prints.
import type { Experiment } from '../../shared/scenario/experiment.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { counted } from '../../shared/util/format.ts';
import { quote } from '../../shared/util/name-matching.ts';
import { exitStatusOf, type Properties } from '../../shared/verdict.ts';
import type { Counterexample } from '../check/check-result.ts';
import { hunt, type SearchPlan } from './hunt.ts';
import { type HuntKind, huntKinds } from './scenario-generator.ts';
import { toCounterexample } from './to-counterexample.ts';

/** What `hunt --json` prints. */
export interface HuntResult {
  format: 1;
  properties: Properties;
  explanation: string[];
  warnings: string[];
  /** The file that replays the violation or the failure, if there was one. */
  counterexample: string | null;
  /** The runs made, up to and including the first bad one. */
  runs: number;
  seed: number;
}

export interface HuntReport {
  name: string;
  scenario: Scenario;
  /** The kinds of fault that it could inject. */
  kinds: HuntKind[];
  result: HuntResult;
  /** The smallest failing scenario, if a property was broken. */
  shrunk?: Scenario;
  counterexample?: Counterexample;
  /** Whether the hunt ended because a run could not be judged, as when the user's code throws. */
  hasFailed: boolean;
}

/** `save` keeps the counterexample, and gives its path. */
export async function reportHunt(
  experiment: Experiment,
  plan: SearchPlan,
  save: (counterexample: Counterexample) => string | null,
): Promise<HuntReport> {
  const { scenario, protocol } = experiment;
  const { runs, first, shrunk, unfired = [], hasTokens, whyUnjudged } = await hunt(experiment, plan);
  const found = shrunk && (await toCounterexample(experiment, shrunk, plan.signal));
  const verdict = runs === plan.runs && first === undefined ? 'holds' : 'unknown';
  const unbroken: Properties = { exclusion: verdict, progress: whyUnjudged ? 'unknown' : verdict, integrity: verdict };
  if (hasTokens) unbroken.tokenOrder = verdict;
  const clean = `${counted(runs, 'run')} broke nothing. That is no proof; "mutexlab check" gives one for small sizes.`;
  const counterexample = found?.counterexample;
  return {
    name: protocol.name,
    scenario,
    kinds: huntKinds.filter((kind) => plan.budgets[kind]),
    result: {
      format: 1,
      properties: first && counterexample ? first.properties : unbroken,
      explanation: found?.explanation ?? [
        verdict === 'holds' ? clean : `The hunt was interrupted. ${clean}`,
        ...(whyUnjudged ? ['No run could judge progress.', ...whyUnjudged] : []),
      ],
      warnings: [
        ...(protocol.warnings ?? []),
        ...unfired.map((fault) => `${quote(fault)} fired in no run, so it was not tested.`),
      ],
      counterexample: counterexample ? save(counterexample) : null,
      runs,
      seed: scenario.seed,
    },
    shrunk: counterexample?.property && shrunk?.scenario,
    counterexample,
    hasFailed: first !== undefined && counterexample?.property === undefined,
  };
}

export function exitStatusOfHunt({ result, scenario }: HuntReport): number {
  // A hunt ends at any violation, and has then shown nothing of a property that was expected to hold.
  const expectsViolation = Object.values(scenario.expect).includes('violated');
  return exitStatusOf(result.properties, expectsViolation ? scenario.expect : {});
}
