import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Algorithm } from '../../../node/memory/catalogue.ts';
import { range } from '../../../node/memory/memory.ts';
import { InputError } from '../../../shared/errors.ts';
import type { Properties, PropertyName } from '../../../shared/verdict.ts';
import { describeSettings, type Given, resolveSettings, settingsDocument, threadName } from '../../threads/settings.ts';
import type { Graph } from '../graph.ts';
import { Liveness } from '../liveness.ts';
import type { Fairness, Lasso, Step } from '../model.ts';
import { type CheckOptions, type CheckReport, type Counterexample, verdictOf } from '../report.ts';
import { explainEnd, search } from '../search.ts';
import { findingsOf } from './findings.ts';
import { maxCheckedThreads } from './instruction.ts';
import { judgeRun } from './judge-run.ts';
import { Label, ThreadModel } from './model.ts';
import {
  explainOverlap,
  explainRule,
  explainTrap,
  finishOf,
  type Move,
  overlaps,
  propertiesOf,
  rulesBrokenBy,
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
    throw new InputError(`only the threads of a lock can crash, and ${algorithm.name} is none`);
  const usual = { threads: 3, entries: algorithm.finite ? 2 : ('forever' as const), ...algorithm.check };
  return new ThreadModel(algorithm, resolveSettings(algorithm, given, usual), crashes);
}

function describeBounds({ algorithm, settings, crashBudget }: ThreadModel, fairness: Fairness): string[] {
  return [
    ...describeSettings(algorithm, settings, algorithm.contest ? 'up to ' : ''),
    ...(crashBudget > 0 ? [`up to ${crashBudget} terminated`] : []),
    `${fairness === 'none' ? 'no' : fairness} fairness`,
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
  const violations = [...safety.scan(graph), ...(await findTraps(model, graph, fairness, signal))];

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
    const broken = (rules: string[], path: () => Step[]): void => {
      for (const rule of rules.filter((candidate) => !violations.has(candidate))) {
        const stem = path();
        violations.set(rule, { property: 'invariant', sentence: explainRule(rule, stem.length), stem, loop: [] });
      }
    };
    for (; this.edges < graph.labels.length; this.edges++) {
      if (graph.labels.items[this.edges] >> Label.rulesShift === 0) continue;
      broken(rulesBrokenBy(model, graph.labels.items[this.edges]), () => {
        const last = graph.step(this.edges);
        return [...graph.pathTo(last.from), last];
      });
    }
    const look = (state: Int32Array): boolean => {
      if (!violations.has('exclusion') && overlaps(model, state)) {
        const stem = graph.pathTo(this.states);
        const sentence = explainOverlap(model, state, stem.length);
        violations.set('exclusion', { property: 'exclusion', sentence, stem, loop: [] });
      }
      const finish = finishOf(model, state);
      if (finish !== undefined) broken(finish.broken, () => graph.pathTo(this.states));
      return false;
    };
    for (; this.states < graph.size; this.states++) graph.satisfies(this.states, look);
    return [...violations.values()];
  }
}

/** For each liveness property, the fair run with the shortest stem that breaks it. */
async function findTraps(
  model: ThreadModel,
  graph: Graph,
  fairness: Fairness,
  signal?: AbortSignal,
): Promise<Violation[]> {
  const shortest = new Map<PropertyName, Violation>();
  let liveness: Liveness | undefined;
  for (const trap of trapsOf(model)) {
    await nextTurn();
    if (signal?.aborted) break;
    liveness ??= new Liveness(graph, fairness);
    const lasso = liveness.trappedIn(trap.region);
    if (lasso === undefined || lasso.stem.length >= (shortest.get(trap.property)?.stem.length ?? Infinity)) continue;
    const sentence = explainTrap(model, trap, graph.state(lasso.stem.at(-1)?.to ?? 0), movesOf(graph, lasso.loop));
    shortest.set(trap.property, { ...lasso, property: trap.property, sentence });
  }
  return propertiesOf(model).flatMap((property) => shortest.get(property) ?? []);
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
