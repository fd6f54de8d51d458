import type { Fairness } from '../../../shared/fairness/fairness-obligations.ts';
import { nextTurn } from '../../../shared/time/next-turn.ts';
import type { PropertyName } from '../../../shared/verdict.ts';
import type { Graph } from './graph.ts';
import { Liveness } from './liveness.ts';
import type { Lasso, Subgraph } from './model.ts';

/** A subgraph in which no fair run may stay for ever. */
export interface LivenessCondition {
  property: PropertyName;
  subgraph: Subgraph;
  /** The node or thread that would wait there, if the condition is about one. */
  victim?: number;
  /** Another condition, whose subgraph contains this one. If that holds, so does this. */
  within?: LivenessCondition;
}

/** For each property, the fair run with the shortest stem that stays in one of its subgraphs. An abort skips the rest. */
export async function findLivenessViolations(
  graph: Graph,
  conditions: LivenessCondition[],
  fairness: Fairness,
  signal: AbortSignal | undefined,
): Promise<Map<PropertyName, { condition: LivenessCondition; lasso: Lasso }>> {
  const shortest = new Map<PropertyName, { condition: LivenessCondition; lasso: Lasso }>();
  const lassos = new Map<LivenessCondition, Lasso | undefined>();
  let liveness: Liveness | undefined;
  function lassoOf(condition: LivenessCondition): Lasso | undefined {
    if (condition.within !== undefined && lassoOf(condition.within) === undefined) return undefined;
    liveness ??= new Liveness(graph, fairness);
    if (!lassos.has(condition)) lassos.set(condition, liveness.fairRunIn(condition.subgraph));
    return lassos.get(condition);
  }
  for (const condition of conditions) {
    await nextTurn();
    if (signal?.aborted) break;
    const lasso = lassoOf(condition);
    if (lasso !== undefined && lasso.stem.length < (shortest.get(condition.property)?.lasso.stem.length ?? Infinity))
      shortest.set(condition.property, { condition, lasso });
  }
  return shortest;
}
