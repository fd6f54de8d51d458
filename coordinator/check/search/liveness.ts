// A liveness property fails when a fair run can stay for ever where it should not: in a dead end, or on a cycle
// that is fair to every actor. Weak fairness owes a step to each that is always enabled, and strong fairness to each
// that is ever enabled.

import { type Fairness, FairnessObligations } from '../../../shared/fairness/fairness-obligations.ts';
import { ComponentFinder, cyclesOf } from './components.ts';
import type { Graph } from './graph.ts';
import { type Lasso, optional, type Subgraph, type Transition } from './model.ts';

/** Answers any number of questions on a graph that no longer grows. What it finds in a partial graph is real. */
export class Liveness {
  private readonly finder: ComponentFinder;
  private readonly deadEnds: number[];
  /** Only these are searched, since most states of a bounded run lie on no cycle at all. */
  private readonly onCycles: Int32Array;
  /** A state belongs to the component in hand if its mark is the current one. */
  private readonly marks: Int32Array;
  private mark = 0;

  constructor(
    private readonly graph: Graph,
    private readonly fairness: Fairness,
  ) {
    this.finder = new ComponentFinder(graph);
    this.deadEnds = graph.deadEnds();
    this.marks = new Int32Array(graph.size);
    this.onCycles = cyclesOf(graph).onCycles;
  }

  /** The fair run with the shortest stem that stays in the subgraph for ever, if there is one. */
  fairRunIn(subgraph: Subgraph): Lasso | undefined {
    const { graph, finder } = this;
    const { state: test, step: allows } = subgraph;
    let entry = this.deadEnds.find((state) => test === undefined || graph.satisfies(state, test)) ?? graph.size;
    let fairComponent: Int32Array | undefined;
    const candidates = finder.cyclic(finder.statesOf(subgraph, this.onCycles), allows);
    for (let component = candidates.pop(); component !== undefined; component = candidates.pop()) {
      const shallowest = component.reduce((a, b) => Math.min(a, b));
      if (shallowest >= entry) continue;
      const starved = this.starvedActors(component, allows);
      if (starved.size === 0) [entry, fairComponent] = [shallowest, component];
      else if (this.fairness === 'strong') {
        // A smaller cycle may still be fair, if it avoids every state in which a starved actor could move.
        const rest = component.filter((state) => !this.enabled(state).some((actor) => starved.has(actor)));
        for (const smaller of finder.cyclic(rest, allows)) candidates.push(smaller);
      }
    }
    if (entry === graph.size) return undefined;
    return {
      stem: graph.pathTo(entry),
      loop: fairComponent === undefined ? [] : this.fairLoop(fairComponent, entry, allows),
    };
  }

  private enabled(state: number): number[] {
    const { firstEdge, labels, model } = this.graph;
    const actors: number[] = [];
    for (let edge = firstEdge.items[state]; edge < firstEdge.items[state + 1]; edge++) {
      const actor = model.actorOf(labels.items[edge]);
      if (actor !== optional) actors.push(actor);
    }
    return actors;
  }

  private select(component: Int32Array): void {
    this.mark++;
    for (const state of component) this.marks[state] = this.mark;
  }

  private staysInside(edge: number, allows: Subgraph['step']): boolean {
    const { targets, labels } = this.graph;
    return this.marks[targets.items[edge]] === this.mark && (allows?.(labels.items[edge]) ?? true);
  }

  /** The actors to whom a run through the whole component owes a step that it cannot give. */
  private starvedActors(component: Int32Array, allows: Subgraph['step']): Set<number> {
    const { firstEdge, labels, model } = this.graph;
    const obligations = new FairnessObligations(this.fairness, this.enabled(component[0]));
    this.select(component);
    for (const state of component) {
      if (obligations.pending.size === 0 && this.fairness !== 'strong') break;
      obligations.visit(this.enabled(state));
      for (let edge = firstEdge.items[state]; edge < firstEdge.items[state + 1]; edge++) {
        if (this.staysInside(edge, allows)) obligations.discharge(model.actorOf(labels.items[edge]));
      }
    }
    return obligations.pending;
  }

  /** Walks from `entry` to the nearest step that meets an obligation, again and again, and then back. */
  private fairLoop(component: Int32Array, entry: number, allows: Subgraph['step']): Transition[] {
    const { graph, fairness } = this;
    const obligations = new FairnessObligations(fairness, this.enabled(entry));
    const settles = (edge: number): boolean => {
      if (obligations.pending.size === 0) return graph.targets.items[edge] === entry;
      if (obligations.pending.has(graph.model.actorOf(graph.labels.items[edge]))) return true;
      if (fairness === 'strong') return false;
      const enabled = this.enabled(graph.targets.items[edge]);
      return [...obligations.pending].some((actor) => !enabled.includes(actor));
    };
    this.select(component);
    const loop: Transition[] = [];
    let at = entry;
    do {
      for (const step of this.walk(at, settles, allows)) {
        loop.push(step);
        obligations.discharge(graph.model.actorOf(step.label));
        obligations.visit(this.enabled(step.to));
        at = step.to;
      }
    } while (at !== entry || obligations.pending.size > 0);
    return loop;
  }

  /** A shortest walk inside the selected component whose last edge is a goal. */
  private walk(start: number, isGoal: (edge: number) => boolean, allows: Subgraph['step']): Transition[] {
    const { graph } = this;
    const reachedBy = new Map<number, number>([[start, -1]]);
    for (const state of reachedBy.keys()) {
      for (let edge = graph.firstEdge.items[state]; edge < graph.firstEdge.items[state + 1]; edge++) {
        if (!this.staysInside(edge, allows)) continue;
        if (isGoal(edge)) {
          const steps = [graph.step(edge)];
          while (steps[0].from !== start) steps.unshift(graph.step(reachedBy.get(steps[0].from) as number));
          return steps;
        }
        if (!reachedBy.has(graph.targets.items[edge])) reachedBy.set(graph.targets.items[edge], edge);
      }
    }
    throw new Error('a fair component has no fair loop');
  }
}
