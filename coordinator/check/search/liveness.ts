// A liveness property fails when a fair run can stay for ever where it should not: in a dead end, or on a cycle
// that is fair to every actor. Weak fairness owes a step to each that is always enabled, and strong fairness to each
// that is ever enabled.

import { type Fairness, FairnessObligations } from '../../../shared/fairness/fairness-obligations.ts';
import { ComponentFinder, type ComponentVisitor, cyclesOf } from './components.ts';
import type { Graph } from './graph.ts';
import { type Lasso, optional, type Subgraph, type Transition } from './model.ts';

/** Answers any number of questions on a graph that no longer grows. What it finds in a partial graph is real. */
export class Liveness {
  private readonly finder: ComponentFinder;
  private readonly deadEnds: number[];
  /** Only these are searched, since most states of a bounded run lie on no cycle at all. */
  private readonly mayBeOnCycles: Int32Array;

  constructor(
    private readonly graph: Graph,
    private readonly fairness: Fairness,
  ) {
    this.finder = new ComponentFinder(graph);
    this.deadEnds = graph.deadEnds();
    this.mayBeOnCycles = cyclesOf(graph).candidates;
  }

  /** The fair run with the shortest stem that stays in the subgraph for ever, if there is one. */
  fairRunIn(subgraph: Subgraph): Lasso | undefined {
    const { graph, finder, fairness } = this;
    const { state: test, step: allows } = subgraph;
    let entry = this.deadEnds.find((state) => test === undefined || graph.satisfies(state, test)) ?? graph.size;
    let fairComponent: Int32Array | undefined;
    const candidates = [this.mayBeOnCycles];
    const judge: ComponentVisitor = (states, start, end) => {
      let shallowest = entry;
      for (let index = start; index < end; index++) shallowest = Math.min(shallowest, states[index]);
      if (shallowest === entry || !finder.hasCycle(states, start, end)) return;
      if (fairness !== 'none' && !this.isWeaklyFair(states, start, end)) return;
      const component = states.slice(start, end);
      const starved = fairness === 'strong' ? this.starvedActors(component) : undefined;
      // A smaller cycle may still be fair, if it avoids every state in which a starved actor could move.
      if (starved?.size) candidates.push(component.filter((state) => !this.enabled(state).some((a) => starved.has(a))));
      else [entry, fairComponent] = [shallowest, component];
    };
    for (let among = candidates.pop(); among !== undefined; among = candidates.pop())
      finder.visit(subgraph, among, judge);
    if (entry === graph.size) return undefined;
    return {
      stem: graph.pathTo(entry),
      loop: fairComponent === undefined ? [] : this.fairLoop(fairComponent, entry, allows),
    };
  }

  /** Every spinning thread makes a component, so there may be millions. That is why this allocates nothing. */
  private isWeaklyFair(states: Int32Array, start: number, end: number): boolean {
    const { firstEdge, labels, model } = this.graph;
    for (let edge = firstEdge.items[states[start]]; edge < firstEdge.items[states[start] + 1]; edge++) {
      const actor = model.actorOf(labels.items[edge]);
      if (actor === optional) continue;
      let index = start;
      while (index < end && this.canOnlyLeave(actor, states[index])) index++;
      if (index === end) return false;
    }
    return true;
  }

  /** Whether the actor is enabled in the state, but has no step there that stays in the component in hand. */
  private canOnlyLeave(actor: number, state: number): boolean {
    const { firstEdge, labels, model } = this.graph;
    let isEnabled = false;
    for (let edge = firstEdge.items[state]; edge < firstEdge.items[state + 1]; edge++) {
      if (model.actorOf(labels.items[edge]) !== actor) continue;
      if (this.finder.staysInside(edge)) return false;
      isEnabled = true;
    }
    return isEnabled;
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

  /** The actors that are enabled somewhere in the component in hand, and have no step inside it. */
  private starvedActors(component: Int32Array): Set<number> {
    const { firstEdge, labels, model } = this.graph;
    const obligations = new FairnessObligations<number>('strong', []);
    for (const state of component) {
      obligations.visit(this.enabled(state));
      for (let edge = firstEdge.items[state]; edge < firstEdge.items[state + 1]; edge++) {
        if (this.finder.staysInside(edge)) obligations.discharge(model.actorOf(labels.items[edge]));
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
    const isMember = new Uint8Array(graph.size);
    for (const state of component) isMember[state] = 1;
    const isInside = (edge: number): boolean =>
      isMember[graph.targets.items[edge]] === 1 && (allows?.(graph.labels.items[edge]) ?? true);
    const loop: Transition[] = [];
    let at = entry;
    do {
      for (const step of this.walk(at, isInside, settles)) {
        loop.push(step);
        obligations.discharge(graph.model.actorOf(step.label));
        obligations.visit(this.enabled(step.to));
        at = step.to;
      }
    } while (at !== entry || obligations.pending.size > 0);
    return loop;
  }

  /** A shortest walk inside a component whose last edge is a goal. */
  private walk(start: number, isInside: (edge: number) => boolean, isGoal: (edge: number) => boolean): Transition[] {
    const { graph } = this;
    const reachedBy = new Map<number, number>([[start, -1]]);
    for (const state of reachedBy.keys()) {
      for (let edge = graph.firstEdge.items[state]; edge < graph.firstEdge.items[state + 1]; edge++) {
        if (!isInside(edge)) continue;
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
