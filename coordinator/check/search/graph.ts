import { IntList, NarrowIntList } from './int-list.ts';
import { type Model, optional, type Transition } from './model.ts';
import { StateSet } from './state-set.ts';

/** The states of a model and the steps between them. States are numbered breadth first, so lower means no deeper. */
export class Graph {
  /** The states below this number have all their steps. The others are the frontier, of which nothing is known. */
  expanded = 0;
  /** The steps of state s are those from `firstEdge.items[s]` up to `firstEdge.items[s + 1]`. */
  readonly firstEdge = new IntList();
  readonly targets = new IntList();
  readonly labels = new NarrowIntList();
  private readonly states: StateSet;
  /** For each state, the edge by which it was found. It is filled in only as far as a path has needed it. */
  private readonly foundBy = new IntList();
  private readonly scratch: Int32Array;
  /** The state that is being expanded. The model gets a copy, which it may change. */
  private readonly current: Int32Array;

  constructor(readonly model: Model) {
    this.scratch = model.initial.slice();
    this.current = model.initial.slice();
    this.states = new StateSet(model.initial.length);
    this.states.add(model.initial);
    this.foundBy.push(-1);
    this.firstEdge.push(0);
  }

  get size(): number {
    return this.states.size;
  }

  get complete(): boolean {
    return this.expanded === this.size;
  }

  /** How many steps lead to states that have no number yet. The graph must not be read until `flush` gives them one. */
  get pending(): number {
    return this.states.queued;
  }

  /** Finds the steps of the first state of the frontier. */
  expandNext(): void {
    this.scratch.set(this.states.read(this.expanded, this.current));
    this.model.expand(this.scratch, this.addStep);
    this.firstEdge.push(this.labels.length);
    if (++this.expanded === this.size) this.flush();
  }

  flush(): void {
    this.states.addQueued(this.targets);
  }

  /** A copy of a state. */
  state(number: number): Int32Array {
    return this.states.read(number, new Int32Array(this.states.width));
  }

  satisfies(number: number, test: (state: Int32Array) => boolean): boolean {
    return test(this.states.read(number, this.scratch));
  }

  /** The shallowest state that passes the test, from number `start` on. */
  find(test: (state: Int32Array) => boolean, start = 0): number | undefined {
    for (let number = start; number < this.size; number++) if (this.satisfies(number, test)) return number;
    return undefined;
  }

  /** The states in which no actor can move, shallowest first. They may still have optional steps. */
  deadEnds(): number[] {
    const first = this.firstEdge.items;
    const labels = this.labels.items;
    const found: number[] = [];
    for (let state = 0; state < this.expanded; state++) {
      let edge = first[state];
      while (edge < first[state + 1] && this.model.actorOf(labels[edge]) === optional) edge++;
      if (edge === first[state + 1]) found.push(state);
    }
    return found;
  }

  /** A shortest path from the initial state. */
  pathTo(state: number): Transition[] {
    const { foundBy, targets } = this;
    for (let edge = foundBy.items[foundBy.length - 1] + 1; foundBy.length <= state && edge < targets.length; edge++) {
      if (targets.items[edge] === foundBy.length) foundBy.push(edge);
    }
    const path: Transition[] = [];
    for (let to = state; to !== 0; to = path[path.length - 1].from) path.push(this.step(foundBy.items[to]));
    return path.reverse();
  }

  /** None for a state of the frontier. */
  stepsFrom(from: number): Transition[] {
    const first = this.firstEdge.items;
    const count = from < this.expanded ? first[from + 1] - first[from] : 0;
    return Array.from({ length: count }, (_, index) => this.step(first[from] + index));
  }

  step(edge: number): Transition {
    let from = 0;
    for (let high = this.expanded; from < high; ) {
      const middle = (from + high + 1) >>> 1;
      if (this.firstEdge.items[middle] <= edge) from = middle;
      else high = middle - 1;
    }
    return { from, label: this.labels.items[edge], to: this.targets.items[edge] };
  }

  private readonly addStep = (next: Int32Array, label: number): void => {
    const { states, current, expanded } = this;
    this.labels.push(label);
    if (states.enqueue(next, current, expanded)) return;
    this.flush();
    this.targets.push(states.add(next));
  };
}
