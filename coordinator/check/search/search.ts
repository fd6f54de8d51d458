import type { Repeat } from '../../../shared/protocols/loaded-protocol.ts';
import { repeatWithoutLimit } from '../../../shared/protocols/loaded-protocol.ts';
import { nextTurn } from '../../../shared/time/next-turn.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import { formatCount } from '../../../shared/util/format.ts';
import { Graph } from './graph.ts';
import type { Model } from './model.ts';

export const defaultMaxStates = 5_000_000;
/** A size that is tried only to advise the user gets at most this many states. */
export const statesPerTrial = 2_000_000;

export interface SearchProgress {
  states: number;
  /** Found, and not yet expanded. */
  frontier: number;
}

export interface SearchOptions {
  maxStates?: number;
  /** The limit where the user gave no `maxStates`. */
  defaultStates?: number;
  signal?: AbortSignal;
  /** Called several times a second. */
  onProgress?(progress: SearchProgress): void;
  /** Asked as often as `onProgress`. True ends the search. */
  memoryIsShort?(): boolean;
  repeat?: Repeat;
  /** Asked after every `sliceStates` states; true ends the search, for instance once a violation has been found. */
  enough?(graph: Graph): boolean;
}

export type SearchEnd =
  | { reason: 'complete' | 'max-states' | 'memory' | 'interrupted' | 'enough' }
  /** The model threw a `NoVerdictError` while it expanded `state`. */
  | { reason: 'failed'; state: number; error: NoVerdictError };

export interface Search {
  graph: Graph;
  end: SearchEnd;
}

const sliceStates = 1024;
const turnMs = 100;

/** Explores breadth first. What it has found stays valid however it ends, but only `complete` proves anything. */
export async function search(model: Model, options: SearchOptions = {}): Promise<Search> {
  const {
    maxStates = options.defaultStates ?? defaultMaxStates,
    signal,
    onProgress,
    enough,
    memoryIsShort,
    repeat = repeatWithoutLimit,
  } = options;
  const graph = new Graph(model);
  const step = (): boolean => {
    graph.expandNext();
    return graph.expanded % sliceStates !== 0 && !graph.complete && graph.size + graph.pending <= maxStates;
  };
  let turnEnds = performance.now() + turnMs;
  for (;;) {
    if (signal?.aborted) return { graph, end: { reason: 'interrupted' } };
    try {
      repeat(step);
    } catch (error) {
      if (!(error instanceof NoVerdictError)) throw error;
      return { graph, end: { reason: 'failed', state: graph.expanded, error } };
    } finally {
      graph.flush();
    }
    if (graph.complete) return { graph, end: { reason: 'complete' } };
    if (graph.size > maxStates) return { graph, end: { reason: 'max-states' } };
    if (enough?.(graph)) return { graph, end: { reason: 'enough' } };
    if (performance.now() < turnEnds) continue;
    if (memoryIsShort?.()) return { graph, end: { reason: 'memory' } };
    onProgress?.({ states: graph.size, frontier: graph.size - graph.expanded });
    await nextTurn();
    turnEnds = performance.now() + turnMs;
  }
}

/** Why a search proves nothing, as a sentence; undefined for a complete one. */
export function explainEnd({ graph, end }: Search): string | undefined {
  const states = `${formatCount(graph.size)} states`;
  switch (end.reason) {
    case 'complete':
      return undefined;
    case 'max-states':
      return `The search stopped at its limit, after ${states}. Raise --max-states, or choose smaller sizes.`;
    case 'memory':
      return `The search stopped after ${states}, because memory ran short. Choose smaller sizes.`;
    case 'interrupted':
      return `The search was interrupted after ${states}.`;
    case 'enough':
      return `With a violation in hand, the search stopped after ${states}. Give --max-states to search further.`;
    case 'failed':
      return end.error.message;
  }
}
