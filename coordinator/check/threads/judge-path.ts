import { type Fairness, FairnessObligations } from '../../../shared/fairness/fairness-obligations.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import type { Properties, PropertyName } from '../../../shared/verdict.ts';
import { optional } from '../search/model.ts';
import { Label, type Move, type ThreadModel } from './model.ts';
import {
  explainLiveness,
  explainViolation,
  livenessConditionsOf,
  propertiesOf,
  violationsOfState,
  violationsOfStep,
} from './properties.ts';

/** The verdicts on one run. Liveness is judged only if the run is whole: it comes to rest, or loops fairly. */
export function judgePath(
  model: ThreadModel,
  stem: Move[],
  loop: Move[],
  fairness: Fairness,
): { properties: Properties; explanation: string[] } {
  const moves = [...stem, ...loop];
  const end = moves.at(-1)?.to ?? model.initial;
  const found = new Map<string, string>();
  const violated = new Set<PropertyName>();
  function report(property: PropertyName, key: string, sentence: string): void {
    violated.add(property);
    if (!found.has(key)) found.set(key, sentence);
  }
  for (const [steps, { label, to }] of [{ label: 0, to: model.initial }, ...moves].entries()) {
    for (const violation of [...violationsOfStep(model, label), ...violationsOfState(model, to)]) {
      report(violation.property, violation.rule ?? '', explainViolation(violation, steps));
    }
  }

  const problem = loop.length > 0 ? validateLoop(model, loop, fairness) : undefined;
  const whole = loop.length > 0 ? problem === undefined : isAtRest(model, end);
  for (const condition of whole ? livenessConditionsOf(model) : []) {
    const { state = () => true, step = () => true } = condition.subgraph;
    if (state(end) && loop.every(({ label, to }) => step(label) && state(to))) {
      report(condition.property, condition.property, explainLiveness(model, condition, end, loop));
    }
  }

  const properties: Properties = {};
  for (const property of propertiesOf(model)) {
    if (violated.has(property)) properties[property] = 'violated';
    else if (whole || property === 'exclusion' || property === 'invariant') properties[property] = 'holds';
    else if (loop.length > 0) properties[property] = 'unknown';
  }
  return { properties, explanation: [...found.values(), ...(problem === undefined ? [] : [problem])] };
}

/** The actors that have a step which fairness applies to. */
function obliged(model: ThreadModel, state: Int32Array): number[] {
  const actors = model.labelsFrom(state).map((label) => model.actorOf(label));
  return actors.filter((actor) => actor !== optional);
}

function isAtRest(model: ThreadModel, state: Int32Array): boolean {
  try {
    return obliged(model, state).length === 0;
  } catch (error) {
    // The code fails in a step that comes after this run, so a thread can still move.
    if (error instanceof NoVerdictError) return false;
    throw error;
  }
}

function validateLoop(model: ThreadModel, loop: Move[], fairness: Fairness): string | undefined {
  if (String(loop[0].from) !== String(loop.at(-1)?.to)) {
    return 'The loop does not return to the state in which it began, so it shows nothing about an endless run.';
  }
  const obligations = new FairnessObligations(fairness, obliged(model, loop[0].from));
  for (const { label, to } of loop) {
    obligations.discharge(model.actorOf(label));
    obligations.visit(obliged(model, to));
  }
  const [starved] = obligations.pending;
  if (starved === undefined) return undefined;
  const actor = `${starved & Label.flushes ? 'the store buffer of ' : ''}t${starved & Label.thread}`;
  return `The loop never gives ${actor} a step, which ${fairness} fairness does not allow.`;
}
