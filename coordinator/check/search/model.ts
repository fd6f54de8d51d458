// What the search needs to know of a system. It knows nothing of nodes or threads.

/** The actor of a step that nobody is ever obliged to take, such as asking for the lock, or a fault. */
export const optional = -1;

/** `next` is copied at once, so one buffer serves every call. `label` is the model's own name for the step. */
export type Emit = (next: Int32Array, label: number) => void;

export interface Model {
  /** Every state has this length. Intern whatever is larger than a word. */
  readonly initial: Int32Array;
  /** Emits every step that `state` allows, always in the same order. It may change `state`, which is a copy. */
  expand(state: Int32Array, emit: Emit): void;
  /** The small number of whoever takes the step, or `optional`. An actor is enabled wherever it has a step. */
  actorOf(label: number): number;
}

/** A part of the graph. The state given to `state` is valid only during the call. */
export interface Subgraph {
  state?(state: Int32Array): boolean;
  step?(label: number): boolean;
}

/** States are given by their numbers in the graph. */
export interface Transition {
  from: number;
  label: number;
  to: number;
}

/** An endless run: the stem, then the loop for ever. An empty loop is a dead end, where no actor can move. */
export interface Lasso {
  stem: Transition[];
  loop: Transition[];
}
