// One search of a model, and the violations in the graph that it finds.
import type { PropertyName } from '../../../shared/verdict.ts';
import type { CheckOptions } from '../check-result.ts';
import type { Graph } from '../search/graph.ts';
import { findLivenessViolations } from '../search/liveness-conditions.ts';
import type { Model, Transition } from '../search/model.ts';
import { type Search, search } from '../search/search.ts';
import type { Move, ThreadModel } from './model.ts';
import {
  explainLiveness,
  explainViolation,
  livenessConditionsOf,
  propertiesOf,
  type SafetyViolation,
  violationsOfState,
  violationsOfStep,
} from './properties.ts';

export interface ThreadViolation {
  property: PropertyName;
  rule?: string;
  sentence: string;
  stem: Move[];
  loop: Move[];
}

/** The text of a user's rule may hold a value, so that there is no end of different rules. */
const maxSafetyViolations = 8;

/** Once a safety property is broken, the search stops as soon as it has `statesAfterViolation` states. */
export async function searchForViolations(
  model: ThreadModel,
  options: CheckOptions & { start?: Int32Array },
  statesAfterViolation: number,
): Promise<Search & { violations: ThreadViolation[] }> {
  const { fairness = 'weak', signal, start = model.initial } = options;
  const safety = new SafetyScanner(model);
  const fromStart: Model = { initial: start, expand: model.expand.bind(model), actorOf: model.actorOf.bind(model) };
  const found = await search(fromStart, {
    ...options,
    enough: (graph) => graph.size > statesAfterViolation && safety.scan(graph).length > 0,
  });
  const { graph } = found;
  const lassos = await findLivenessViolations(graph, livenessConditionsOf(model), fairness, signal);
  const liveness = propertiesOf(model)
    .flatMap((property) => lassos.get(property) ?? [])
    .map(({ condition, lasso }): ThreadViolation => {
      const [stem, loop] = [movesOf(graph, lasso.stem), movesOf(graph, lasso.loop)];
      const sentence = explainLiveness(model, condition, stem.at(-1)?.to ?? start, loop);
      return { property: condition.property, sentence, stem, loop };
    });
  return { ...found, violations: [...safety.scan(graph), ...liveness] };
}

export function movesOf(graph: Graph, steps: Transition[]): Move[] {
  return steps.map(({ from, label, to }) => ({ from: graph.state(from), label, to: graph.state(to) }));
}

/** Looks at each state and step of a growing graph once, and keeps the shortest way to break each rule. */
class SafetyScanner {
  private states = 0;
  private edges = 0;
  private readonly violations = new Map<string | undefined, ThreadViolation>();

  constructor(private readonly model: ThreadModel) {}

  scan(graph: Graph): ThreadViolation[] {
    const { model } = this;
    for (; this.edges < graph.labels.length; this.edges++) {
      const found = violationsOfStep(model, graph.labels.items[this.edges]);
      if (found.length === 0 || !found.some(this.isNew)) continue;
      const last = graph.step(this.edges);
      this.keep(found, movesOf(graph, [...graph.pathTo(last.from), last]));
    }
    const breaksMore = (state: Int32Array): boolean => violationsOfState(model, state).some(this.isNew);
    for (; this.states < graph.size; this.states++) {
      if (!graph.satisfies(this.states, breaksMore)) continue;
      this.keep(violationsOfState(model, graph.state(this.states)), movesOf(graph, graph.pathTo(this.states)));
    }
    const isRule = ({ rule }: ThreadViolation): number => Number(rule !== undefined);
    return [...this.violations.values()].sort((a, b) => isRule(a) - isRule(b));
  }

  private readonly isNew = ({ rule }: SafetyViolation): boolean =>
    !this.violations.has(rule) && (rule === undefined || this.violations.size < maxSafetyViolations);

  private keep(found: readonly SafetyViolation[], stem: Move[]): void {
    for (const violation of found.filter(this.isNew)) {
      const { property, rule } = violation;
      this.violations.set(rule, { property, rule, sentence: explainViolation(violation, stem.length), stem, loop: [] });
    }
  }
}
