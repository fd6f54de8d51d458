// Tries random schedules and faults in the simulator until a property breaks.
import { isNameableType, parseFault } from '../../shared/faults/grammar.ts';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import { seededRandom } from '../../shared/util/random.ts';
import type { RunResult } from '../judge/result.ts';
import { huntKindOf, huntKinds, ScenarioGenerator, type SearchSpace } from './scenario-generator.ts';
import { shrink } from './shrink.ts';
import { brokenBy, TrialRunner } from './trial.ts';

export interface SearchPlan extends Pick<SearchSpace, 'budgets' | 'timing'> {
  runs: number;
  signal?: AbortSignal;
  onProgress?(text: string): void;
}

export interface HuntOutcome {
  /** The runs made, up to and including the first bad one. */
  runs: number;
  /** The first run that broke a property, or in which the user's code failed. */
  first?: RunResult;
  /** The smallest run found that breaks the same property, and needs the same kinds of fault for it. */
  shrunk?: RunResult;
  /** Of a clean hunt: the given faults, and the allowed kinds, that fired in no run. */
  unfired?: string[];
  /** Whether any run had fencing tokens, so that `tokenOrder` was judged. */
  hasTokens?: boolean;
  /** Of a clean hunt in which no run could judge progress: the reason that the last run gave. */
  whyUnjudged?: string[];
}

/** One seed gives one hunt. */
export async function hunt(experiment: Experiment, plan: SearchPlan): Promise<HuntOutcome> {
  const { scenario, protocol } = experiment;
  const { runs, budgets, timing, signal, onProgress } = plan;
  const runner = new TrialRunner(experiment, signal);
  const messageTypes = (protocol.messageTypes ?? []).filter(isNameableType);
  const space = { budgets, timing, messageTypes, timeoutsMs: () => runner.timeoutsMs };
  const generator = new ScenarioGenerator(seededRandom(scenario.seed), space);
  const unfired = new Set([...scenario.faults, ...huntKinds.filter((kind) => budgets[kind])]);
  let hasTokens = false;
  let hasProgressed = false;
  let explanation: string[] = [];
  // A first run with none of the drawn faults shows the protocol's timers, so that even the first draw fits them.
  if (Object.values(budgets).some(Boolean)) await runner.run({ ...scenario, entries: 1, duration: null });
  for (let done = 0; done < runs; done++) {
    onProgress?.(`run ${done + 1} of ${runs}`);
    const trial = await runner.run(generator.scenario(scenario));
    const first = trial.result;
    if (brokenBy(first)) {
      const shrunk = await shrink(trial, done + 1, { runner, generator, given: scenario.faults, signal, onProgress });
      return { runs: done + 1, first, shrunk: await runner.explain(shrunk) };
    }
    if (signal?.aborted) return { runs: done, hasTokens };
    if (first.ending === 'failed') return { runs: done + 1, first, shrunk: await runner.explain(first) };
    hasTokens ||= first.properties.tokenOrder !== undefined;
    hasProgressed ||= first.properties.progress === 'holds';
    explanation = first.explanation;
    if (unfired.size === 0) continue;
    for (const [index, { fault, fired }] of first.faults.entries()) {
      if (fired === 0) continue;
      const drawn = index < scenario.faults.length ? null : parseFault(fault);
      unfired.delete(drawn ? huntKindOf(drawn) : fault);
      if (drawn?.every !== undefined && fired > (drawn.count ?? 1)) unfired.delete('repeat');
    }
  }
  return { runs, unfired: [...unfired], hasTokens, ...(!hasProgressed && { whyUnjudged: explanation }) };
}
