import type { Algorithm } from '../../../node/memory/algorithms/catalogue.ts';
import { range } from '../../../node/memory/core/memory.ts';
import type { Fairness } from '../../../shared/fairness/fairness-obligations.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { limits } from '../../../shared/util/limits.ts';
import type { Properties, PropertyName } from '../../../shared/verdict.ts';
import {
  describeSettings,
  type GivenThreadSettings,
  resolveSettings,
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
import type { Graph } from '../search/graph.ts';
import { findLivenessViolations } from '../search/liveness-conditions.ts';
import type { Lasso, Transition } from '../search/model.ts';
import { explainEnd, search } from '../search/search.ts';
import { wordsOfStep } from './counterexample-text.ts';
import { findingsOf } from './findings.ts';
import { judgePath } from './judge-path.ts';
import { Label, ThreadModel } from './model.ts';
import {
  explainLiveness,
  explainViolation,
  livenessConditionsOf,
  type Move,
  propertiesOf,
  type SafetyViolation,
  violationsOfState,
  violationsOfStep,
} from './properties.ts';

export interface ThreadCheckOptions extends CheckOptions, GivenThreadSettings {
  /** How many threads may be terminated in one run. */
  crashes?: number;
}

interface Violation extends Lasso {
  property: PropertyName;
  sentence: string;
}

/** Past a broken rule, counts may run away without end, so the other properties get only this many states. */
const statesAfterViolation = 400_000;

export function modelOf(
  algorithm: Algorithm,
  { crashes = 0, ...given }: GivenThreadSettings & { crashes?: number },
): ThreadModel {
  if ((given.threads ?? 0) > limits.checkedThreads) {
    throw new InputError(`at most ${limits.checkedThreads} threads can be checked, not ${given.threads}`);
  }
  if (crashes > 0 && algorithm.kind !== 'lock')
    throw new InputError(`only the threads of a lock can crash, and ${algorithm.name} is not a lock`);
  const usual = { threads: 3, entries: algorithm.finite ? 2 : ('forever' as const), ...algorithm.check };
  return new ThreadModel(algorithm, resolveSettings(algorithm, given, usual), crashes);
}

function describeBounds({ algorithm, settings, crashBudget }: ThreadModel, fairness: Fairness): string[] {
  return [
    ...describeSettings(algorithm, settings, algorithm.hasEntryProtocol ? 'up to ' : ''),
    ...(crashBudget > 0 ? [`up to ${crashBudget} terminated`] : []),
    describeFairness(fairness),
  ];
}

export async function checkThreads(algorithm: Algorithm, options: ThreadCheckOptions = {}): Promise<CheckReport> {
  const { fairness = 'weak', maxStates, signal, onProgress, memoryIsShort } = options;
  const model = modelOf(algorithm, options);
  const safety = new SafetyWatch(model);
  const found = await search(model, {
    maxStates,
    signal,
    onProgress,
    memoryIsShort,
    enough: (graph) => maxStates === undefined && graph.size > statesAfterViolation && safety.scan(graph).length > 0,
  });
  const { graph, end } = found;
  const violations = [...safety.scan(graph), ...(await livenessViolations(model, graph, fairness, signal))];

  const properties: Properties = {};
  for (const property of propertiesOf(model)) {
    const violation = violations.find((candidate) => candidate.property === property);
    properties[property] = violation === undefined && signal?.aborted ? 'unknown' : verdictOf(found, violation);
  }
  const explanation = violations.map(({ sentence }) => sentence);
  const cutShort = explainEnd(signal?.aborted ? { graph, end: { reason: 'interrupted' } } : found);
  if (cutShort !== undefined) explanation.push(cutShort);
  return {
    name: algorithm.name,
    bounds: describeBounds(model, fairness),
    properties,
    states: graph.size,
    explanation,
    failure: end.reason === 'failed' ? end.error.message : undefined,
    counterexample: violations.length > 0 ? counterexampleOf(model, graph, violations[0], fairness) : undefined,
    findings: graph.complete && !signal?.aborted ? findingsOf(model, graph) : undefined,
  };
}

/** Looks at each state and step of a growing graph once, and keeps the shortest way to break each rule. */
class SafetyWatch {
  private states = 0;
  private edges = 0;
  private readonly violations = new Map<string, Violation>();

  constructor(private readonly model: ThreadModel) {}

  scan(graph: Graph): Violation[] {
    const { model, violations } = this;
    for (; this.edges < graph.labels.length; this.edges++) {
      const found = violationsOfStep(model, graph.labels.items[this.edges]);
      if (!found.some(this.isNew)) continue;
      const last = graph.step(this.edges);
      this.keep(found, [...graph.pathTo(last.from), last]);
    }
    const breaksMore = (state: Int32Array): boolean => violationsOfState(model, state).some(this.isNew);
    for (; this.states < graph.size; this.states++) {
      if (graph.satisfies(this.states, breaksMore))
        this.keep(violationsOfState(model, graph.state(this.states)), graph.pathTo(this.states));
    }
    return [...violations.values()];
  }

  private readonly isNew = ({ key }: SafetyViolation): boolean => !this.violations.has(key);

  private keep(found: readonly SafetyViolation[], stem: Transition[]): void {
    for (const violation of found.filter(this.isNew)) {
      const sentence = explainViolation(violation, stem.length);
      this.violations.set(violation.key, { property: violation.property, sentence, stem, loop: [] });
    }
  }
}

async function livenessViolations(
  model: ThreadModel,
  graph: Graph,
  fairness: Fairness,
  signal: AbortSignal | undefined,
): Promise<Violation[]> {
  const trapped = await findLivenessViolations(graph, livenessConditionsOf(model), fairness, signal);
  return propertiesOf(model)
    .flatMap((property) => trapped.get(property) ?? [])
    .map(({ trap, lasso }) => ({
      ...lasso,
      property: trap.property,
      sentence: explainLiveness(model, trap, graph.state(lasso.stem.at(-1)?.to ?? 0), movesOf(graph, lasso.loop)),
    }));
}

function movesOf(graph: Graph, steps: Transition[]): Move[] {
  return steps.map(({ from, label, to }) => ({ from: graph.state(from), label, to: graph.state(to) }));
}

function counterexampleOf(model: ThreadModel, graph: Graph, violation: Violation, fairness: Fairness): Counterexample {
  const moves = [movesOf(graph, violation.stem), movesOf(graph, violation.loop)];
  const subjects = range(model.settings.threads).map((thread) => threadName(model.program, thread));
  const [stem, loop] = moves.map((part) =>
    part.map(({ from, label }) => {
      const thread = label & Label.thread;
      return `${subjects[thread]} ${wordsOfStep(model, from, thread, (label & Label.crashes) !== 0)}`;
    }),
  );
  // One run may break several properties, and a replay must expect each.
  const verdicts = Object.entries(judgePath(model, moves[0], moves[1], fairness).properties);
  const expect = {
    [violation.property]: 'violated',
    ...Object.fromEntries(verdicts.filter(([, verdict]) => verdict === 'violated')),
  };
  const sizes = settingsDocument(model.algorithm, model.settings);
  const scenario = { version: 1, ...sizes, fairness, steps: stem, ...(loop.length > 0 && { loop }), expect };
  return { property: violation.property, stem, loop, scenario };
}
