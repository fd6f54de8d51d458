// Figures on all the paths of a complete graph.
import { ComponentFinder, type ComponentVisitor, cyclesOf } from './components.ts';
import type { Graph } from './graph.ts';
import type { Subgraph } from './model.ts';

/**
 * The most counted steps on any path inside one of the subgraphs, fair or not; Infinity if a cycle has one. Once `most`
 * is reached, the other subgraphs are skipped.
 */
export function mostSteps(
  graph: Graph,
  subgraphs: Subgraph[],
  counts: (label: number) => boolean,
  most = Infinity,
): number {
  const { successorsFirst } = cyclesOf(graph);
  const [first, targets, labels] = [graph.firstEdge.items, graph.targets.items, graph.labels.items];
  const finder = new ComponentFinder(graph);
  // One more than the most counted steps from each state, or 0 outside the subgraph.
  const scores = new Int32Array(graph.size);
  let best = 0;
  for (const subgraph of subgraphs) {
    if (best >= most) break;
    const { state: test, step: allows } = subgraph;
    const score: ComponentVisitor = (states, start, end) => {
      let highest = 1;
      for (let index = start; index < end; index++) {
        for (let edge = first[states[index]]; edge < first[states[index] + 1]; edge++) {
          const next = scores[targets[edge]];
          if (next >= highest && (allows?.(labels[edge]) ?? true)) highest = counts(labels[edge]) ? next + 1 : next;
          else if (next === 0 && counts(labels[edge]) && finder.staysInside(edge)) best = Infinity;
        }
      }
      for (let index = start; index < end; index++) scores[states[index]] = highest;
      best = Math.max(best, highest - 1);
    };
    scores.fill(0);
    if (successorsFirst === undefined) finder.visit(subgraph, undefined, score);
    // Without cycles, each state is a component of its own.
    for (let index = 0; successorsFirst !== undefined && index < successorsFirst.length; index++) {
      if (test === undefined || graph.satisfies(successorsFirst[index], test)) score(successorsFirst, index, index + 1);
    }
  }
  return best;
}

/** The number of paths from the initial state to a state without steps; undefined if a cycle makes paths endless. */
export function countHistories(graph: Graph): bigint | undefined {
  const { successorsFirst } = cyclesOf(graph);
  if (successorsFirst === undefined) return undefined;
  const [first, targets] = [graph.firstEdge.items, graph.targets.items];
  const histories = new Array<bigint>(graph.size).fill(0n);
  for (const state of successorsFirst) {
    if (first[state] === first[state + 1]) histories[state] = 1n;
    for (let edge = first[state]; edge < first[state + 1]; edge++) histories[state] += histories[targets[edge]];
  }
  return histories[0];
}
