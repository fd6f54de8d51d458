// Lets a person choose the steps of the checker's models. A run is a list of steps as a scenario writes them, so the
// same list can be kept in a link, saved as a file, or taken from a counterexample.

import type { SourcePlace } from '../../../shared/protocols/loaded-protocol.ts';
import { counted } from '../../../shared/util/format.ts';
import { seededRandom } from '../../../shared/util/random.ts';
import type { PropertyName } from '../../../shared/verdict.ts';
import type { CheckHooks } from '../dispatch/check-target.ts';
import type { Search } from '../search/search.ts';
import type { ThreadReplayResult } from '../threads/replay-result.ts';

export interface PossibleStep {
  step: string;
  /** The number of the thread or node that takes it, or -1 for the passing of time. */
  actor: number;
  words: string;
  isFault: boolean;
}

/** A thread or a node. */
export interface ActorState {
  name: string;
  /** Such as "idle", "waiting" or "inside". */
  status: string;
  /** A node's own variables. Threads have only the shared ones. */
  variables: Record<string, string>;
  /** The line that a thread runs next, or the lines from which a node has just sent and entered. */
  places: SourcePlace[];
  /** The handler that a node has just run. */
  handler?: string;
}

/** Where a list of steps leads. */
export interface RunPosition {
  /** Each step that could be taken, in words. */
  taken: string[];
  /** Why the next of the given steps cannot be taken, or how the user's code fails here. */
  problem?: string;
  possible: PossibleStep[];
  actors: ActorState[];
  violated: PropertyName[];
  explanation: string[];
  /** The steps from this index on can repeat for ever, and that is what violates a property. */
  loopStart: number | null;
  /** The content of a scenario file that replays the steps. */
  scenario: object;
  threads?: Pick<ThreadReplayResult, 'threads' | 'initial' | 'steps' | 'loopStart'>;
  network?: { inFlight: string[]; regenerated: string[]; time?: string };
}

export interface SearchOutcome {
  /** The given steps, followed by those that lead to a violation or to a failure of the user's code. */
  steps?: string[];
  /** What was searched, if nothing was found. */
  sentence?: string;
}

export interface Stepper {
  positionAfter(steps: string[]): Promise<RunPosition>;
  searchFrom(steps: string[], hooks: CheckHooks): Promise<SearchOutcome>;
  /** The steps of a scenario that the checker has saved, with one round of its loop. */
  stepsOf(scenario: object): string[];
}

export interface StepperOptions {
  /** Offers every kind of fault, and not only those that the settings allow. A search still keeps to the settings. */
  anyFault?: boolean;
}

/** A search from the middle of a run gets this many states. */
export const statesFromHere = 1_000_000;

/** The latest earlier moment that has the same state as the last, and from which the steps violate a property. */
export function findLoop(states: Int32Array[], violates: (loopStart: number) => boolean): number | null {
  const end = String(states.at(-1));
  const start = states.slice(0, -1).findLastIndex((state, index) => String(state) === end && violates(index));
  return start < 0 ? null : start;
}

export function cannotTake(index: number): string {
  return `Step ${index + 1} is not possible with this code and these settings, so the steps end before it.`;
}

export function nothingFound({ graph }: Search, signal: AbortSignal | undefined): SearchOutcome {
  const states = counted(graph.size, 'state');
  if (!graph.complete || signal?.aborted) {
    return { sentence: `The search stopped after ${states}. It has found nothing so far, which proves nothing.` };
  }
  return {
    sentence: `The checker found no violation in the ${states} that the settings allow from here. For a verdict, use Check.`,
  };
}

/** Takes steps at random, without faults, until a property is violated or nobody can move. */
export async function randomSteps(stepper: Stepper, seed: number, most: number): Promise<string[]> {
  const random = seededRandom(seed);
  const steps: string[] = [];
  while (steps.length < most) {
    const { possible, violated } = await stepper.positionAfter(steps);
    const choices = possible.filter(({ isFault }) => !isFault);
    if (violated.length > 0 || choices.length === 0) break;
    steps.push(choices[Math.floor(random() * choices.length)].step);
  }
  return steps;
}
