// The `steps` of a scenario: an exact order of events, written like faults, such as "deliver from=n0 to=n1 type=reply".

import type { Fairness } from '../fairness/fairness-obligations.ts';
import { fairnesses } from '../fairness/fairness-obligations.ts';
import { InputError } from '../util/errors.ts';
import { nodeName } from '../util/format.ts';
import { limits } from '../util/limits.ts';
import { pickName, quote } from '../util/name-matching.ts';
import { located, readInteger, readNode, readText } from '../util/value-readers.ts';

export type ScriptStep =
  /** `order`: the node obeys the membership service's next order. */
  | { kind: 'request' | 'exit' | 'crash' | 'order'; node: number }
  | { kind: 'restart'; node: number }
  | { kind: 'timer'; node: number; name: string }
  /** Acts on the nth oldest message of that type on the link. `duplicate` delivers it, and leaves it there too. */
  | { kind: 'deliver' | 'drop' | 'duplicate'; from: number; to: number; type: string; nth: number }
  /** The steps after this one repeat for ever. */
  | { kind: 'loop'; fairness: Fairness };

const readers = {
  node: readNode,
  from: readNode,
  to: readNode,
  type: String,
  name: String,
  nth: (text: string): number => readInteger(text, 1, limits.entries),
  fairness: (text: string): Fairness => pickName('fairness', text, fairnesses),
};
type Key = keyof typeof readers;

const defaults: Partial<Record<Key, string>> = { nth: '1', fairness: 'weak' };
const linkKeys: Key[] = ['from', 'to', 'type', 'nth'];
const stepKeys: Record<ScriptStep['kind'], Key[]> = {
  request: ['node'],
  exit: ['node'],
  deliver: linkKeys,
  timer: ['node', 'name'],
  drop: linkKeys,
  duplicate: linkKeys,
  crash: ['node'],
  restart: ['node'],
  order: ['node'],
  loop: ['fairness'],
};
export const stepKinds = Object.keys(stepKeys) as ScriptStep['kind'][];

export function parseStep(line: string): ScriptStep {
  const [word = '', ...pairs] = line.match(/[^\s="]+="(?:[^"\\]|\\.)*"|\S+/g) ?? [];
  const kind = pickName('step', word, stepKinds);
  const given = new Map<Key, string>();
  for (const pair of pairs) {
    const [, name, value] = /^([^=]+)=(.+)$/s.exec(pair) ?? [];
    if (value === undefined) throw new InputError(`expected key=value after ${kind}, but found ${quote(pair)}`);
    const key = pickName(`${kind} key`, name, stepKeys[kind]);
    if (given.has(key)) throw new InputError(`${key} is given twice`);
    given.set(key, unquote(value));
  }
  const fields = stepKeys[kind].map((key) => {
    const text = given.get(key) ?? defaults[key];
    if (text === undefined) throw new InputError(`${kind} needs ${key}`);
    return [key, located(key, () => readers[key](text))];
  });
  return { kind, ...Object.fromEntries(fields) };
}

function unquote(text: string): string {
  try {
    return text.startsWith('"') ? JSON.parse(text) : text;
  } catch {
    throw new InputError(`${quote(text)} is not a well-formed string`);
  }
}

export function formatStep(step: ScriptStep): string {
  const pairs = stepKeys[step.kind].flatMap((key) => {
    const value = (step as Partial<Record<Key, string | number>>)[key] as string | number;
    if (key === 'nth') return value === 1 ? [] : [`nth=${value}`];
    if (typeof value === 'number') return [`${key}=${nodeName(value)}`];
    return [`${key}=${/^[\w:.-]+$/.test(value) ? value : JSON.stringify(value)}`];
  });
  return [step.kind, ...pairs].join(' ');
}

/** Reads the whole list, and refuses what cannot apply to a cluster of that many nodes. */
export function readSteps(value: unknown, nodes: number = limits.nodes.sim, places: string[] = []): string[] {
  if (!Array.isArray(value)) throw new InputError('expected a list of steps, such as "request node=n0"');
  let loops = 0;
  return value.map((item, index) =>
    located(places[index] ?? `item ${index + 1}`, () => {
      const step = parseStep(readText(item));
      const highest = 'from' in step ? Math.max(step.from, step.to) : 'node' in step ? step.node : 0;
      if (highest >= nodes) throw new InputError(`there is no ${nodeName(highest)} among ${nodes} nodes`);
      if (step.kind === 'loop' && ++loops > 1) throw new InputError('there can be only one loop');
      if (step.kind === 'loop' && index === value.length - 1) throw new InputError('no step follows the loop');
      return formatStep(step);
    }),
  );
}
