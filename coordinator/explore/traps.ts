import { setImmediate as nextTurn } from 'node:timers/promises';
import type { PropertyName } from '../../shared/verdict.ts';
import type { Graph } from './graph.ts';
import { Liveness } from './liveness.ts';
import type { Fairness, Lasso, Region } from './model.ts';

/** A region in which no fair run may stay for ever. */
export interface Trap {
  property: PropertyName;
  region: Region;
  /** The node or thread that would wait there, if the trap is about one. */
  victim?: number;
}

/** For each property, the fair run with the shortest stem that stays in one of its traps. An abort skips the rest. */
export async function findTrapped(
  graph: Graph,
  traps: Trap[],
  fairness: Fairness,
  signal: AbortSignal | undefined,
): Promise<Map<PropertyName, { trap: Trap; lasso: Lasso }>> {
  const shortest = new Map<PropertyName, { trap: Trap; lasso: Lasso }>();
  let liveness: Liveness | undefined;
  for (const trap of traps) {
    await nextTurn();
    if (signal?.aborted) break;
    liveness ??= new Liveness(graph, fairness);
    const lasso = liveness.trappedIn(trap.region);
    if (lasso !== undefined && lasso.stem.length < (shortest.get(trap.property)?.lasso.stem.length ?? Infinity))
      shortest.set(trap.property, { trap, lasso });
  }
  return shortest;
}
