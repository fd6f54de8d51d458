// Figures on all the paths of a complete graph.
import { ComponentFinder, cyclesOf } from './components.ts';
import type { Graph } from './graph.ts';
import type { Subgraph } from './model.ts';

/** The most counted steps on any path inside the subgraph, fair or not; Infinity if a cycle has one. */
export function mostSteps(graph: Graph, subgraph: Subgraph, counts: (label: number) => boolean): number {
  const { onCycles, successorsFirst } = cyclesOf(graph);
  if (onCycles.length === 0) return mostStepsWithoutCycles(graph, successorsFirst, subgraph, counts);
  const finder = new ComponentFinder(graph);
  const { states, ends } = finder.find(finder.statesOf(subgraph), subgraph.step);
  const [first, targets, labels] = [graph.firstEdge.items, graph.targets.items, graph.labels.items];
  const componentOf = new Int32Array(graph.size).fill(-1);
  const mostFrom = new Int32Array(ends.length);
  for (let component = 0, start = 0; component < ends.length; start = ends[component++]) {
    for (let index = start; index < ends[component]; index++) componentOf[states[index]] = component;
    for (let index = start; index < ends[component]; index++) {
      for (let edge = first[states[index]]; edge < first[states[index] + 1]; edge++) {
        const next = componentOf[targets[edge]];
        if (next === -1 || subgraph.step?.(labels[edge]) === false) continue;
        const gain = counts(labels[edge]) ? 1 : 0;
        if (next === component && gain === 1) return Number.POSITIVE_INFINITY;
        mostFrom[component] = Math.max(mostFrom[component], mostFrom[next] + gain);
      }
    }
  }
  return mostFrom.reduce((a, b) => Math.max(a, b), 0);
}

function mostStepsWithoutCycles(
  graph: Graph,
  order: Int32Array,
  subgraph: Subgraph,
  counts: (label: number) => boolean,
): number {
  const [first, targets, labels] = [graph.firstEdge.items, graph.targets.items, graph.labels.items];
  // One more than the most counted steps from each state, or 0 outside the subgraph.
  const scores = new Int32Array(graph.size);
  let best = 1;
  for (let index = 0; index < order.length; index++) {
    const state = order[index];
    if (subgraph.state !== undefined && !graph.satisfies(state, subgraph.state)) continue;
    let score = 1;
    for (let edge = first[state]; edge < first[state + 1]; edge++) {
      const next = scores[targets[edge]];
      if (next < score || subgraph.step?.(labels[edge]) === false) continue;
      score = counts(labels[edge]) ? next + 1 : next;
    }
    scores[state] = score;
    best = Math.max(best, score);
  }
  return best - 1;
}

/** The number of paths from the initial state to a state without steps; undefined if a cycle makes paths endless. */
export function countHistories(graph: Graph): bigint | undefined {
  const { onCycles, successorsFirst } = cyclesOf(graph);
  if (onCycles.length > 0) return undefined;
  const [first, targets] = [graph.firstEdge.items, graph.targets.items];
  const histories = new Array<bigint>(graph.size).fill(0n);
  for (const state of successorsFirst) {
    if (first[state] === first[state + 1]) histories[state] = 1n;
    for (let edge = first[state]; edge < first[state + 1]; edge++) histories[state] += histories[targets[edge]];
  }
  return histories[0];
}
