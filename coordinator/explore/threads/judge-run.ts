import { range } from '../../../node/memory/memory.ts';
import type { Properties, PropertyName } from '../../../shared/verdict.ts';
import { Debts } from '../debts.ts';
import { type Fairness, optional } from '../model.ts';
import type { ThreadModel } from './model.ts';
import {
  breachesOfState,
  breachesOfStep,
  explainBreach,
  explainTrap,
  type Move,
  propertiesOf,
  trapsOf,
} from './properties.ts';

/** The verdicts on one run. Liveness is judged only if the run is whole: it comes to rest, or loops fairly. */
export function judgeRun(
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
  for (const [index, { label, to }] of moves.entries()) {
    for (const breach of [...breachesOfStep(model, label), ...breachesOfState(model, to)])
      report(breach.property, breach.key, explainBreach(breach, index + 1));
  }

  const objection = loop.length > 0 ? objectionTo(model, loop, fairness) : undefined;
  const whole = loop.length > 0 ? objection === undefined : obliged(model, end).length === 0;
  for (const trap of whole ? trapsOf(model) : []) {
    const { state = () => true, step = () => true } = trap.region;
    if (state(end) && loop.every(({ label, to }) => step(label) && state(to))) {
      report(trap.property, trap.property, explainTrap(model, trap, end, loop));
    }
  }

  const properties: Properties = {};
  for (const property of propertiesOf(model)) {
    if (violated.has(property)) properties[property] = 'violated';
    else if (whole || property === 'exclusion' || property === 'invariant') properties[property] = 'holds';
    else if (loop.length > 0) properties[property] = 'unknown';
  }
  return { properties, explanation: [...found.values(), ...(objection === undefined ? [] : [objection])] };
}

/** The threads that have a step which fairness applies to. */
function obliged(model: ThreadModel, state: Int32Array): number[] {
  return range(model.settings.threads).filter((thread) => {
    const step = model.step(state, thread, false);
    return step !== undefined && model.actorOf(step.label) !== optional;
  });
}

function objectionTo(model: ThreadModel, loop: Move[], fairness: Fairness): string | undefined {
  if (String(loop[0].from) !== String(loop.at(-1)?.to)) {
    return 'The loop does not return to the state in which it began, so it shows nothing about an endless run.';
  }
  const debts = new Debts(fairness, obliged(model, loop[0].from));
  for (const { label, to } of loop) {
    debts.pay(model.actorOf(label));
    debts.visit(obliged(model, to));
  }
  const [slighted] = debts.owed;
  if (slighted === undefined) return undefined;
  return `The loop never gives t${slighted} a step, which ${fairness} fairness does not allow.`;
}
