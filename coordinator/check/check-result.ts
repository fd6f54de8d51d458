// The result of a check, whichever model it searched.

import type { Fairness } from '../../shared/fairness/fairness-obligations.ts';
import type { Properties, PropertyName, Verdict } from '../../shared/verdict.ts';
import type { Search, SearchOptions } from './search/search.ts';

/** The flags of `check`. What the user left out is undefined, and the model chooses a default. */
export interface CheckOptions extends Omit<SearchOptions, 'enough' | 'repeat'> {
  entries?: number | 'forever';
  fairness?: Fairness;
  /** Whether a search that gives up goes on to try smaller sizes, to name one that fits. */
  suggestsSize?: boolean;
}

export interface Counterexample {
  /** Left out when the steps lead to a failure of the user's code. */
  property?: PropertyName;
  /** Which rule is broken, where one property has several. */
  rule?: string;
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
  /** One for each violated property and each broken rule, the gravest first. */
  counterexamples: Counterexample[];
  /** What the user should know although it changes no verdict. */
  warnings?: string[];
  /** Further results: `lines` are printed, and `json` joins the JSON document. */
  findings?: { lines: string[]; json: Record<string, unknown> };
}

export function counterexamplesOf({ counterexamples }: CheckReport): Counterexample[] {
  return counterexamples;
}

/** What `check --json` prints. A search adds its own findings, such as `overtaking`. */
export interface CheckResult {
  format: 1;
  properties: Properties;
  explanation: string[];
  warnings: string[];
  /** The file of the first counterexample. */
  counterexample: string | null;
  counterexamples: {
    property: PropertyName | null;
    rule?: string;
    file: string | null;
    steps: string[];
    loop: string[];
  }[];
  states: number;
  bounds: string[];
  [finding: string]: unknown;
}

/** `files` are the paths under which the counterexamples were saved, in their order. */
export function resultOf(report: CheckReport, files: string[]): CheckResult {
  const { properties, explanation, warnings = [], states, bounds, findings } = report;
  const counterexamples = report.counterexamples.map(({ property = null, rule, stem, loop }, index) => ({
    property,
    ...(rule !== undefined && { rule }),
    file: files[index] ?? null,
    steps: stem,
    loop,
  }));
  const counterexample = files[0] ?? null;
  return {
    format: 1,
    properties,
    explanation,
    warnings,
    counterexample,
    counterexamples,
    states,
    bounds,
    ...findings?.json,
  };
}

export function describeFairness(fairness: Fairness): string {
  return `${fairness === 'none' ? 'no' : fairness} fairness`;
}

/** Finding nothing proves something only if the search was complete. */
export function verdictOf({ graph }: Search, violation: unknown): Verdict {
  if (violation !== undefined) return 'violated';
  return graph.complete ? 'holds' : 'unknown';
}
