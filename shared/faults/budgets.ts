import { InputError } from '../util/errors.ts';
import { findName, pickName, quote } from '../util/name-matching.ts';

/** The checker keeps each budget in a byte. */
const maxBudget = 100;

/** Reads `drop:1,crash`, or `none`. A kind without a number has the `usual` budget. */
export function readBudgets<Kind extends string>(
  text: string,
  kinds: readonly Kind[],
  usual: number,
): Partial<Record<Kind, number>> {
  const budgets: Partial<Record<Kind, number>> = {};
  if (text.trim() === 'none') return budgets;
  for (const part of text.split(',')) {
    const [name, count = `${usual}`, ...rest] = part.split(/[:=]/).map((piece) => piece.trim());
    if (findName(name, ['reorder']) && !findName(name, kinds)) {
      throw new InputError('--faults: reordering has no budget; "--links unordered" allows any');
    }
    const kind = pickName('kind of fault', name, kinds);
    if (rest.length > 0 || !/^\d+$/.test(count) || Number(count) > maxBudget) {
      throw new InputError(`--faults: write ${kind}:N with N from 0 to ${maxBudget}, not ${quote(part)}`);
    }
    if (kind in budgets) throw new InputError(`--faults: ${kind} is given twice`);
    budgets[kind] = Number(count);
  }
  return budgets;
}
