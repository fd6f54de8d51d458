// The `steps` of a scenario: an exact order of events, written like faults, such as "deliver from=n0 to=n1 type=reply".
import { nodeName } from '../words.ts';

export const fairnesses = ['none', 'weak', 'strong'] as const;
export type Fairness = (typeof fairnesses)[number];

export type ScriptStep =
  /** `order`: the node obeys the membership authority's next order. */
  | { kind: 'request' | 'exit' | 'crash' | 'restart' | 'order'; node: number }
  | { kind: 'timer'; node: number; name: string }
  /** Acts on the nth oldest message of that type on the link. `duplicate` delivers it, and leaves it there too. */
  | { kind: 'deliver' | 'drop' | 'duplicate'; from: number; to: number; type: string; nth: number }
  /** The steps after this one repeat for ever. */
  | { kind: 'loop'; fairness: Fairness };

export function formatStep({ kind, ...fields }: ScriptStep): string {
  const pairs = Object.entries(fields).flatMap(([key, value]) => {
    if (key === 'nth') return value === 1 ? [] : [`nth=${value}`];
    if (typeof value === 'number') return [`${key}=${nodeName(value)}`];
    return [`${key}=${/^[\w:.-]+$/.test(value) ? value : JSON.stringify(value)}`];
  });
  return [kind, ...pairs].join(' ');
}
