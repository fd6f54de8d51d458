import type { Algorithm } from '../../../node/memory/catalogue.ts';
import { range } from '../../../node/memory/memory.ts';
import { InputError } from '../../../shared/errors.ts';
import type { Properties, PropertyName } from '../../../shared/verdict.ts';
import { describeSettings, type Given, resolveSettings, settingsDocument, threadName } from '../../threads/settings.ts';
import type { Graph } from '../graph.ts';
import type { Fairness, Lasso, Step } from '../model.ts';
import { type CheckOptions, type CheckReport, type Counterexample, describeFairness, verdictOf } from '../report.ts';
import { explainEnd, search } from '../search.ts';
import { findTrapped } from '../traps.ts';
import { findingsOf } from './findings.ts';
import { maxCheckedThreads } from './instruction.ts';
import { judgeRun } from './judge-run.ts';
import { Label, ThreadModel } from './model.ts';
import {
  type Breach,
  breachesOfState,
  breachesOfStep,
  explainBreach,
  explainTrap,
  type Move,
  propertiesOf,
  trapsOf,
} from './properties.ts';
import { wordsOfStep } from './story.ts';

export interface ThreadCheckOptions extends CheckOptions, Given {
  /** How many threads may be terminated in one run. */
  crashes?: number;
}

interface Violation extends Lasso {
  property: PropertyName;
  sentence: string;
}

/** Past a broken rule, counts may run away without end, so the other properties get only this many states. */
const statesAfterViolation = 400_000;

export function modelOf(algorithm: Algorithm, { crashes = 0, ...given }: Given & { crashes?: number }): ThreadModel {
  if ((given.threads ?? 0) > maxCheckedThreads) {
    throw new InputError(`at most ${maxCheckedThreads} threads can be checked, not ${given.threads}`);
  }
  if (crashes > 0 && algorithm.kind !== 'lock')
    throw new InputError(`only the threads of a lock can crash, and ${algorithm.name} is not a lock`);
  const usual = { threads: 3, entries: algorithm.finite ? 2 : ('forever' as const), ...algorithm.check };
  return new ThreadModel(algorithm, resolveSettings(algorithm, given, usual), crashes);
}

function describeBounds({ algorithm, settings, crashBudget }: ThreadModel, fairness: Fairness): string[] {
  return [
    ...describeSettings(algorithm, settings, algorithm.contest ? 'up to ' : ''),
    ...(crashBudget > 0 ? [`up to ${crashBudget} terminated`] : []),
    describeFairness(fairness),
  ];
}

export async function checkThreads(algorithm: Algorithm, options: ThreadCheckOptions = {}): Promise<CheckReport> {
  const { fairness = 'weak', maxStates, signal, onProgress } = options;
  const model = modelOf(algorithm, options);
  const safety = new SafetyWatch(model);
  const found = await search(model, {
    maxStates,
    signal,
    onProgress,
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
      const breaches = breachesOfStep(model, graph.labels.items[this.edges]);
      if (!breaches.some(this.isNew)) continue;
      const last = graph.step(this.edges);
      this.keep(breaches, [...graph.pathTo(last.from), last]);
    }
    const breaksMore = (state: Int32Array): boolean => breachesOfState(model, state).some(this.isNew);
    for (; this.states < graph.size; this.states++) {
      if (graph.satisfies(this.states, breaksMore))
        this.keep(breachesOfState(model, graph.state(this.states)), graph.pathTo(this.states));
    }
    return [...violations.values()];
  }

  private readonly isNew = ({ key }: Breach): boolean => !this.violations.has(key);

  private keep(breaches: readonly Breach[], stem: Step[]): void {
    for (const breach of breaches.filter(this.isNew)) {
      const sentence = explainBreach(breach, stem.length);
      this.violations.set(breach.key, { property: breach.property, sentence, stem, loop: [] });
    }
  }
}

async function livenessViolations(
  model: ThreadModel,
  graph: Graph,
  fairness: Fairness,
  signal: AbortSignal | undefined,
): Promise<Violation[]> {
  const trapped = await findTrapped(graph, trapsOf(model), fairness, signal);
  return propertiesOf(model)
    .flatMap((property) => trapped.get(property) ?? [])
    .map(({ trap, lasso }) => ({
      ...lasso,
      property: trap.property,
      sentence: explainTrap(model, trap, graph.state(lasso.stem.at(-1)?.to ?? 0), movesOf(graph, lasso.loop)),
    }));
}

function movesOf(graph: Graph, steps: Step[]): Move[] {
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
  const verdicts = Object.entries(judgeRun(model, moves[0], moves[1], fairness).properties);
  const expect = {
    [violation.property]: 'violated',
    ...Object.fromEntries(verdicts.filter(([, verdict]) => verdict === 'violated')),
  };
  const sizes = settingsDocument(model.algorithm, model.settings);
  const scenario = { version: 1, ...sizes, fairness, steps: stem, ...(loop.length > 0 && { loop }), expect };
  return { property: violation.property, stem, loop, scenario };
}
