import type { Graph } from './graph.ts';
import { IntList } from './int-list.ts';
import type { Subgraph } from './model.ts';

/** A component is `states[start]` up to `states[end]`, and is valid only during the call. */
export type ComponentVisitor = (states: Int32Array, start: number, end: number) => void;

export interface Cycles {
  /** In rising order. Every state that lies on a cycle is among them. */
  candidates: Int32Array;
  /** Only if there is no cycle: all expanded states, each after those to which it has a step. */
  successorsFirst?: Int32Array;
}

/** Trimming is repeated while it leaves less than this share of the states. */
const worthTrimming = 0.9;

const knownCycles = new WeakMap<Graph, Cycles>();

/** It is found once for each graph, which must not grow afterwards. */
export function cyclesOf(graph: Graph): Cycles {
  const cycles = knownCycles.get(graph) ?? findCycles(graph);
  knownCycles.set(graph, cycles);
  return cycles;
}

function findCycles(graph: Graph): Cycles {
  const states = new Int32Array(graph.expanded);
  for (let state = 0; state < states.length; state++) states[state] = state;
  if (isAscending(graph)) return { candidates: new Int32Array(), successorsFirst: states.reverse() };
  // Where a run can come back to its start, nearly every state lies on a cycle, so sorting them out would not pay.
  if (graph.targets.items.subarray(0, graph.firstEdge.items[graph.expanded]).includes(0)) return { candidates: states };

  const finder = new ComponentFinder(graph);
  const isOnCycle = new Uint8Array(graph.expanded);
  const acyclic = new IntList();
  finder.visit({}, states, (component, start, end) => {
    if (!finder.hasCycle(component, start, end)) acyclic.push(component[start]);
    else for (let index = start; index < end; index++) isOnCycle[component[index]] = 1;
  });
  let count = 0;
  for (let state = 0; state < states.length; state++) if (isOnCycle[state] === 1) states[count++] = state;
  const successorsFirst = count === 0 ? acyclic.items.subarray(0, acyclic.length) : undefined;
  return { candidates: states.subarray(0, count), successorsFirst };
}

/** Whether every step leads to a higher number, so that there can be no cycle. */
function isAscending({ expanded, firstEdge, targets }: Graph): boolean {
  for (let state = 0, edge = 0; state < expanded; state++) {
    for (; edge < firstEdge.items[state + 1]; edge++) if (targets.items[edge] <= state) return false;
  }
  return true;
}

/** Finds strongly connected components. One finder serves many searches of a finished graph. */
export class ComponentFinder {
  /** 0 outside the search or once placed, −1 if yet to be visited, else the lowest visit number within reach. */
  private readonly low: Int32Array;
  /** The visited states that are in no component yet. */
  private readonly open: Int32Array;
  /** For each state on the current path: the state, its visit number, and the edge to look at next. */
  private readonly path: Int32Array;
  /** The states of the subgraph that trimming has not placed. */
  private readonly unplaced: Int32Array;
  private allows: Subgraph['step'];

  constructor(private readonly graph: Graph) {
    this.low = new Int32Array(graph.size);
    this.unplaced = new Int32Array(graph.expanded);
    this.open = new Int32Array(graph.expanded);
    this.path = new Int32Array(3 * graph.expanded);
  }

  /**
   * Visits the components of the subgraph, among the given states or all the expanded ones. No step leads from a
   * component to one that is visited later.
   */
  visit({ state: test, step }: Subgraph, among: Int32Array | undefined, visitor: ComponentVisitor): void {
    const { graph, low, unplaced } = this;
    let count = 0;
    this.allows = step;
    for (let index = (among?.length ?? graph.expanded) - 1; index >= 0; index--) {
      const state = among === undefined ? index : among[index];
      if (test !== undefined && !graph.satisfies(state, test)) continue;
      low[state] = -1;
      unplaced[count++] = state;
    }
    for (let before = Infinity; count < before * worthTrimming; ) {
      before = count;
      count = this.trim(count, visitor);
    }
    for (let index = 0; index < count; index++) {
      if (low[unplaced[index]] === -1) this.searchFrom(unplaced[index], visitor);
    }
  }

  /**
   * Places each state whose steps all lead to placed states or to itself, and gives the number that remain. It reads
   * memory in order, so it is several times as fast as Tarjan's search. Deep states come first, as most steps lead deeper.
   */
  private trim(count: number, visitor: ComponentVisitor): number {
    const { low, unplaced, allows } = this;
    const first = this.graph.firstEdge.items;
    const targets = this.graph.targets.items;
    const labels = this.graph.labels.items;
    let kept = 0;
    for (let index = 0; index < count; index++) {
      const state = unplaced[index];
      const end = first[state + 1];
      let edge = first[state];
      low[state] = 1;
      while (edge < end && (low[targets[edge]] !== -1 || (allows !== undefined && !allows(labels[edge])))) edge++;
      if (edge === end) visitor(unplaced, index, index + 1);
      else unplaced[kept++] = state;
      low[state] = edge === end ? 0 : -1;
    }
    return kept;
  }

  /** For a visitor: whether an edge of the component in hand is a step of the subgraph that stays in the component. */
  staysInside(edge: number): boolean {
    const { targets, labels } = this.graph;
    return this.low[targets.items[edge]] > 0 && (this.allows === undefined || this.allows(labels.items[edge]));
  }

  /** For a visitor: whether the component in hand has a cycle. */
  hasCycle(states: Int32Array, start: number, end: number): boolean {
    if (end - start > 1) return true;
    const first = this.graph.firstEdge.items;
    for (let edge = first[states[start]]; edge < first[states[start] + 1]; edge++) {
      if (this.staysInside(edge)) return true;
    }
    return false;
  }

  /** Tarjan's algorithm, without recursion. */
  private searchFrom(root: number, visitor: ComponentVisitor): void {
    const { low, open, path, allows } = this;
    const first = this.graph.firstEdge.items;
    const targets = this.graph.targets.items;
    const labels = this.graph.labels.items;
    let opened = 0;
    path[0] = root;
    for (let top = 0; top >= 0; ) {
      const state = path[top];
      if (low[state] === -1) {
        // A state's place among the open ones serves as its visit number.
        open[opened++] = state;
        low[state] = path[top + 1] = opened;
        path[top + 2] = first[state];
      }
      let edge = path[top + 2];
      const end = first[state + 1];
      for (; edge < end; edge++) {
        const reach = low[targets[edge]];
        if (reach === 0 || (allows !== undefined && !allows(labels[edge]))) continue;
        if (reach === -1) break;
        if (reach < low[state]) low[state] = reach;
      }
      if (edge < end) {
        // The edge is looked at again on return, to take over what its target reached.
        path[top + 2] = edge;
        top += 3;
        path[top] = targets[edge];
        continue;
      }
      if (low[state] === path[top + 1]) {
        const start = low[state] - 1;
        visitor(open, start, opened);
        while (opened > start) low[open[--opened]] = 0;
      }
      top -= 3;
    }
  }
}
