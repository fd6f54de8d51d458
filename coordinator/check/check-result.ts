// What a check gives to the command, whichever model it searched.

import type { Fairness } from '../../shared/fairness/fairness-obligations.ts';
import type { Properties, PropertyName, Verdict } from '../../shared/verdict.ts';
import type { Search, SearchOptions } from './search/search.ts';

/** The flags of `check`. What the user left out is undefined, and the model chooses a default. */
export interface CheckOptions extends Omit<SearchOptions, 'enough' | 'repeat'> {
  entries?: number | 'forever';
  fairness?: Fairness;
}

export interface Counterexample {
  /** Left out when the steps lead to a failure of the user's code. */
  property?: PropertyName;
  /** Each step in plain words. The command numbers them. */
  stem: string[];
  /** The steps that repeat for ever; none for a broken safety property or a dead end. */
  loop: string[];
  /** The content of a scenario file that replays it. */
  scenario: object;
}

export interface CheckReport {
  name: string;
  /** What the verdicts cover, such as "3 nodes" and "weak fairness". */
  bounds: string[];
  properties: Properties;
  states: number;
  /** Plain sentences on each violation, and on a search that was cut short. */
  explanation: string[];
  /** How the user's code failed, if it did. */
  failure?: string;
  /** That of the first property violated. */
  counterexample?: Counterexample;
  /** Further results: `lines` are printed, and `json` joins the JSON document. */
  findings?: { lines: string[]; json: Record<string, unknown> };
}

export function describeFairness(fairness: Fairness): string {
  return `${fairness === 'none' ? 'no' : fairness} fairness`;
}

/** Finding nothing proves something only if the search was complete. */
export function verdictOf({ graph }: Search, violation: unknown): Verdict {
  if (violation !== undefined) return 'violated';
  return graph.complete ? 'holds' : 'unknown';
}
