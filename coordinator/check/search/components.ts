import type { Graph } from './graph.ts';
import { IntList } from './int-list.ts';
import type { Subgraph } from './model.ts';

export interface Components {
  /** The states, component by component. No step leads from a component to a later one. */
  states: Int32Array;
  /** Component c ends before `states[ends[c]]`. */
  ends: Int32Array;
}

export interface Cycles {
  /** The states that lie on some cycle. */
  onCycles: Int32Array;
  /** All expanded states. If there is no cycle, each comes after those to which it has a step. */
  successorsFirst: Int32Array;
}

const knownCycles = new WeakMap<Graph, Cycles>();

/** It is found once for each graph, which must not grow afterwards. */
export function cyclesOf(graph: Graph): Cycles {
  let cycles = knownCycles.get(graph);
  if (cycles === undefined) {
    const finder = new ComponentFinder(graph);
    const all = finder.statesOf({});
    const components = graph.isAscending ? { states: all.reverse(), ends: new Int32Array() } : finder.find(all);
    const onCycles = new IntList();
    for (const component of finder.withCycles(components)) onCycles.append(component, component.length);
    cycles = { onCycles: onCycles.items.subarray(0, onCycles.length), successorsFirst: components.states };
    knownCycles.set(graph, cycles);
  }
  return cycles;
}

/** Tarjan's strongly connected components, without recursion. One finder serves many searches of a finished graph. */
export class ComponentFinder {
  /** 0 outside the search or once placed, −1 if yet to be visited, else the lowest visit number within reach. */
  private readonly low: Int32Array;

  constructor(private readonly graph: Graph) {
    this.low = new Int32Array(graph.size);
  }

  /** The expanded states of a subgraph: of all, or of those in `among`. */
  statesOf({ state }: Subgraph, among?: Int32Array): Int32Array {
    const { graph } = this;
    const all = among ?? new Int32Array(graph.expanded);
    if (among === undefined) for (let number = 0; number < all.length; number++) all[number] = number;
    return state === undefined ? all : all.filter((number) => graph.satisfies(number, state));
  }

  find(among: Int32Array, allows?: Subgraph['step']): Components {
    const { low } = this;
    const first = this.graph.firstEdge.items;
    const targets = this.graph.targets.items;
    const labels = this.graph.labels.items;
    const list = (): Int32Array => new Int32Array(among.length);
    const [states, ends, open, path, nextEdge, visitOf] = [list(), list(), list(), list(), list(), list()];
    let [placed, components, opened, visits] = [0, 0, 0, 0];
    for (let index = 0; index < among.length; index++) low[among[index]] = -1;

    for (let index = 0; index < among.length; index++) {
      if (low[among[index]] !== -1) continue;
      path[0] = among[index];
      for (let depth = 0; depth >= 0; ) {
        const state = path[depth];
        if (low[state] === -1) {
          low[state] = visitOf[depth] = ++visits;
          nextEdge[depth] = first[state];
          open[opened++] = state;
        }
        let edge = nextEdge[depth];
        const end = first[state + 1];
        for (; edge < end; edge++) {
          const reach = low[targets[edge]];
          if (reach === 0 || (allows !== undefined && !allows(labels[edge]))) continue;
          if (reach === -1) break;
          if (reach < low[state]) low[state] = reach;
        }
        if (edge < end) {
          // The edge is looked at again on return, to take over what its target reached.
          nextEdge[depth] = edge;
          path[++depth] = targets[edge];
        } else if (low[state] === visitOf[depth--]) {
          do {
            states[placed++] = open[--opened];
            low[open[opened]] = 0;
          } while (open[opened] !== state);
          ends[components++] = placed;
        }
      }
    }
    return { states, ends: ends.subarray(0, components) };
  }

  /** The components that have a cycle. */
  cyclic(among: Int32Array, allows?: Subgraph['step']): Int32Array[] {
    return this.withCycles(this.find(among, allows), allows);
  }

  withCycles({ states, ends }: Components, allows?: Subgraph['step']): Int32Array[] {
    const found: Int32Array[] = [];
    for (let component = 0, start = 0; component < ends.length; start = ends[component++]) {
      const end = ends[component];
      if (end - start > 1 || this.loopsToItself(states[start], allows)) found.push(states.subarray(start, end));
    }
    return found;
  }

  private loopsToItself(state: number, allows?: Subgraph['step']): boolean {
    const { firstEdge, targets, labels } = this.graph;
    for (let edge = firstEdge.items[state]; edge < firstEdge.items[state + 1]; edge++) {
      if (targets.items[edge] === state && (allows?.(labels.items[edge]) ?? true)) return true;
    }
    return false;
  }
}
