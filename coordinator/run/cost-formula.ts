import type { Protocol } from '../../shared/protocols/protocol.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import type { Formula } from '../../shared/trace/events.ts';
import { messageOf, NoVerdictError } from '../../shared/util/errors.ts';
import { formatNumber } from '../../shared/util/format.ts';

/** What the protocol says that an entry costs in this scenario. */
export function formulaOf({ name, cost }: Protocol, { nodes, load }: Scenario): Formula | null {
  if (cost === undefined) return null;
  try {
    // Random arrivals can give anything from a light load to a heavy one.
    const loads =
      load === 'poisson' ? (['light', 'heavy'] as const) : ([load === 'heavy' ? 'heavy' : 'light'] as const);
    const ranges = loads.map((each): { min: number; max: number } => Object(cost.perEntry(nodes, each)));
    if (ranges.some(({ min, max }) => !Number.isFinite(min) || typeof max !== 'number' || !(min <= max))) {
      throw new Error('it must return { min, max }, two numbers with min no larger than max');
    }
    const [min, max] = [Math.min(...ranges.map(({ min }) => min)), Math.max(...ranges.map(({ max }) => max))];
    return { text: cost.formula, min, max: Number.isFinite(max) ? max : null };
  } catch (error) {
    throw new NoVerdictError(`${name}: cost.perEntry failed: ${messageOf(error)}`, { cause: error });
  }
}

/** "2(N−1) = 8" where the formula gives one number, and else the formula alone. */
export function describeFormula(formula: Formula): string {
  const value = formatNumber(formula.min);
  return formula.min === formula.max && formula.text !== value ? `${formula.text} = ${value}` : formula.text;
}
