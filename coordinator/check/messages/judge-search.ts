// One search of a protocol within fixed bounds, and its verdicts.

import type { LoadedProtocol } from '../../../shared/protocols/loaded-protocol.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import type { Properties, PropertyName } from '../../../shared/verdict.ts';
import { type CheckOptions, type Counterexample, verdictOf } from '../check-result.ts';
import { findLivenessViolations } from '../search/liveness-conditions.ts';
import { explainEnd, type Search, type SearchEnd, search } from '../search/search.ts';
import type { ProtocolBounds } from './bounds.ts';
import { stepsOf } from './counterexample-steps.ts';
import { sentencesOf } from './counterexample-text.ts';
import { failsFresh, replayFresh, replaySample } from './fresh-replay.ts';
import { explainLiveness, livenessConditionsOf, livenessProperties, worstOvertaking } from './liveness.ts';
import { MessageModel } from './model.ts';
import type { TimeOptions } from './model-time.ts';
import { type Path, pathOf } from './path.ts';
import { explainSafety, SafetyWatch, safetyProperties } from './safety.ts';

export interface ProtocolSearchOptions extends Omit<CheckOptions, 'entries' | 'fairness'>, TimeOptions {
  /** How a scenario names the protocol, if not by its own name: the path of its file. */
  source?: string;
}

export interface Judgement {
  bounds: ProtocolBounds;
  properties: Properties;
  states: number;
  end: SearchEnd['reason'];
  explanation: string[];
  failure?: string;
  counterexamples: Counterexample[];
  /** Why the liveness properties that are missing from `properties` cannot be judged within these bounds. */
  whyUnjudged?: string;
  overtaking?: number;
  /** Whether a timer was due between two ticks. */
  hasRounded?: boolean;
}

/** Once two nodes are inside, tokens may multiply without end, so the other properties get only this many states. */
const statesAfterViolation = 250_000;

export function isUnsafe({ properties }: Judgement): boolean {
  return safetyProperties.some((property) => properties[property] === 'violated');
}

export function isSafe({ properties }: Judgement): boolean {
  return safetyProperties.every((property) => (properties[property] ?? 'holds') === 'holds');
}

export async function judgeSearch(
  protocol: LoadedProtocol,
  bounds: ProtocolBounds,
  options: ProtocolSearchOptions,
): Promise<Judgement> {
  const { maxStates, defaultStates, signal, onProgress, memoryIsShort } = options;
  let model: MessageModel;
  try {
    model = new MessageModel(protocol, bounds, options);
  } catch (error) {
    if (!(error instanceof NoVerdictError)) throw error;
    const properties = Object.fromEntries(['exclusion', ...livenessProperties].map((name) => [name, 'unknown']));
    const failure = error.message;
    return { bounds, properties, states: 0, end: 'failed', explanation: [failure], failure, counterexamples: [] };
  }
  const safety = new SafetyWatch(model);
  const found = await search(model, {
    maxStates,
    defaultStates,
    signal,
    onProgress,
    memoryIsShort,
    repeat: protocol.repeat,
    enough: (graph) => {
      safety.scan(graph);
      return safety.violations.size > 0 && maxStates === undefined && graph.size > statesAfterViolation;
    },
  });
  return new SearchJudge(model, found, options).judge(safety);
}

class SearchJudge {
  private readonly properties: Properties = {};
  private readonly explanation: string[] = [];
  private readonly counterexamples: Counterexample[] = [];
  /** Set once a replay on fresh code has differed from the search. */
  private mismatch: string | undefined;

  constructor(
    private readonly model: MessageModel,
    private readonly found: Search,
    private readonly options: ProtocolSearchOptions,
  ) {}

  async judge(safety: SafetyWatch): Promise<Judgement> {
    const { model, found, properties, explanation, counterexamples } = this;
    const { graph, end } = found;
    await this.judgeSafety(safety);
    const whyUnjudged = await this.judgeLiveness();
    if (end.reason === 'failed') await this.addFailure(end.state);
    if (Object.values(properties).includes('holds')) await this.replays(() => replaySample(model, graph));
    for (const [property, verdict] of Object.entries(properties)) {
      if (verdict === 'holds' && this.mismatch !== undefined) properties[property as PropertyName] = 'unknown';
    }

    const isInterrupted = this.options.signal?.aborted === true;
    const cutShort = explainEnd(isInterrupted && graph.complete ? { graph, end: { reason: 'interrupted' } } : found);
    if (cutShort !== undefined && (Object.values(properties).includes('unknown') || end.reason === 'failed')) {
      explanation.push(cutShort);
    }
    const failure =
      end.reason === 'failed' ? cutShort : (this.mismatch ?? safety.failure ?? model.transitions.viewFailure);
    if (failure !== undefined && end.reason !== 'failed') explanation.push(failure);
    const { retries, ...unlimited } = model.bounds;
    const clocks = model.time?.clocks;
    const measures = graph.complete && !isInterrupted && failure === undefined && whyUnjudged === undefined;
    return {
      bounds: clocks?.reachedRetryLimit ? model.bounds : unlimited,
      properties,
      states: graph.size,
      end: end.reason,
      explanation,
      failure,
      counterexamples,
      whyUnjudged,
      overtaking: measures && properties.exclusion === 'holds' ? worstOvertaking(model, graph) : undefined,
      hasRounded: clocks?.hasRounded,
    };
  }

  private async judgeSafety(safety: SafetyWatch): Promise<void> {
    const { model, found, properties } = this;
    safety.scan(found.graph);
    for (const property of safety.properties) {
      const state = safety.violations.get(property);
      const hasFailed = property === 'invariant' && safety.failure !== undefined;
      properties[property] = hasFailed ? 'unknown' : verdictOf(found, state);
      if (state === undefined) continue;
      const path = pathOf(model, found.graph, found.graph.pathTo(state));
      await this.addViolation(property, path, explainSafety(model, property, path));
    }
  }

  /** Gives the reason if some property is left out, because the bounds of time do not let it be judged. */
  private async judgeLiveness(): Promise<string | undefined> {
    const { model, found, properties } = this;
    const { graph } = found;
    const { signal } = this.options;
    const { time, fairness } = model.bounds;
    if (model.time?.clocks.hasRounded) return 'some timers are due between two ticks';
    const find = (withoutChance: boolean): ReturnType<typeof findLivenessViolations> =>
      findLivenessViolations(graph, livenessConditionsOf(model, withoutChance), fairness, signal);
    const violations = await find(time !== undefined);
    let cut: string | undefined;
    if (time?.maxTimeMs !== undefined) cut = 'the search ends at --max-time';
    else if (model.time?.clocks.reachedRetryLimit) cut = 'retries are limited';
    const byChance = time && model.transitions.usesRandom && cut === undefined ? await find(false) : violations;

    let whyUnjudged: string | undefined;
    for (const property of livenessProperties) {
      const violation = violations.get(property);
      if (violation === undefined && (cut !== undefined || byChance.has(property))) {
        whyUnjudged = cut ?? 'only unlucky random numbers can make a node wait for ever';
        continue;
      }
      properties[property] = violation === undefined && signal?.aborted ? 'unknown' : verdictOf(found, violation);
      if (violation === undefined) continue;
      const path = pathOf(model, graph, violation.lasso.stem, violation.lasso.loop);
      await this.addViolation(property, path, explainLiveness(model, violation.condition, path));
    }
    return whyUnjudged;
  }

  private async addViolation(property: PropertyName, path: Path, sentence: string): Promise<void> {
    if (await this.addCounterexample(property, path)) this.explanation.push(`${property}: ${sentence}`);
    else this.properties[property] = 'unknown';
  }

  /** Steps that a run would survive are no counterexample, but they still show where the search had to stop. */
  private async addFailure(state: number): Promise<void> {
    const { model } = this;
    const { graph } = this.found;
    const path = pathOf(model, graph, [...graph.pathTo(state), { from: state, label: model.attempted }]);
    if (await failsFresh(model, path, model.attempted)) return void (await this.addCounterexample(undefined, path));
    const steps = sentencesOf(model, path, new Map()).stem.map((step, index) => `  ${index + 1}. ${step}`);
    this.explanation.push('The search could not go on after these steps:', ...steps);
  }

  /** False if the path does not replay on fresh code. */
  private async addCounterexample(property: PropertyName | undefined, path: Path): Promise<boolean> {
    const { model } = this;
    const places = await this.replays(() => replayFresh(model, path));
    if (places === undefined) return false;
    const scenario = scenarioOf(model, path, property, this.options.source);
    this.counterexamples.push({ property, ...sentencesOf(model, path, places), scenario });
    return true;
  }

  private async replays<Value>(replay: () => Promise<Value>): Promise<Value | undefined> {
    try {
      return await replay();
    } catch (error) {
      if (!(error instanceof NoVerdictError)) throw error;
      this.mismatch ??= error.message;
      return undefined;
    }
  }
}

/** The content of a file that replays the path. */
export function scenarioOf(model: MessageModel, path: Path, property?: PropertyName, source?: string): object {
  const { nodes, recovery, params = {} } = model.bounds;
  return {
    version: 1,
    protocol: source ?? model.transitions.protocol.name,
    ...(Object.keys(params).length > 0 && { params }),
    engine: 'sim',
    nodes,
    recovery,
    expect: property === undefined ? {} : { [propertyInRun(property, path)]: 'violated' },
    steps: stepsOf(model, path),
  };
}

/** A run does not judge independence, nor eventual entry without a loop. Such steps violate progress too. */
function propertyInRun(property: PropertyName, { loop }: Path): PropertyName {
  return property === 'independence' || (property === 'eventualEntry' && loop.length === 0) ? 'progress' : property;
}
