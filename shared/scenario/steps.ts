// The `steps` of a scenario: an exact order of events, written like faults, such as "deliver from=n0 to=n1 type=reply".

import type { Fairness } from '../fairness/fairness-obligations.ts';
import { fairnesses } from '../fairness/fairness-obligations.ts';
import { InputError } from '../util/errors.ts';
import { nodeName, round } from '../util/format.ts';
import { limits } from '../util/limits.ts';
import { pickName, quote } from '../util/name-matching.ts';
import {
  formatDuration,
  located,
  readDurationMs,
  readInteger,
  readNode,
  readRate,
  readText,
} from '../util/value-readers.ts';

type NodeStepKind = 'request' | 'exit' | 'crash' | 'restart' | 'order' | 'pause' | 'resume';

export type ScriptStep =
  /** `order`: the node is given the next command of the membership service. */
  | { [Kind in NodeStepKind]: { kind: Kind; node: number } }[NodeStepKind]
  | { kind: 'timer'; node: number; name: string }
  /** Acts on the nth oldest message of that type on the link. `duplicate` delivers it, and leaves it there too. */
  | { kind: 'deliver' | 'drop' | 'duplicate'; from: number; to: number; type: string; nth: number }
  /** Turns time on, as the first step. Each timer must then fire on time, give or take the fraction `drift`. */
  | { kind: 'clocks'; drift: number }
  /** This many ms pass. With time on, no other step takes any. */
  | { kind: 'wait'; for: number }
  /** What the node's `random()` gives from now on. */
  | { kind: 'random'; node: number; value: number }
  /** The steps after this one repeat for ever. */
  | { kind: 'loop'; fairness: Fairness };

const readers = {
  node: readNode,
  from: readNode,
  to: readNode,
  type: String,
  name: String,
  nth: (text: string): number => readInteger(text, 1, limits.entries),
  for: readDurationMs,
  drift: readFraction,
  value: readFraction,
  fairness: (text: string): Fairness => pickName('fairness', text, fairnesses),
};
type Key = keyof typeof readers;

const defaults: Partial<Record<Key, string>> = { nth: '1', fairness: 'weak', drift: '0' };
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
  clocks: ['drift'],
  wait: ['for'],
  pause: ['node'],
  resume: ['node'],
  random: ['node', 'value'],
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

/** From 0 up to, but not including, 1. */
export function readFraction(value: unknown): number {
  const fraction = readRate(value);
  if (fraction === 1) throw new InputError('it must be less than 1');
  return fraction;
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
    if (key === 'for') return [`for=${formatDuration(value as number)}`];
    if (key === 'drift' || key === 'value') return value === 0 && key === 'drift' ? [] : [`${key}=${value}`];
    if (typeof value === 'number') return [`${key}=${nodeName(value)}`];
    return [`${key}=${/^[\w:.-]+$/.test(value) ? value : JSON.stringify(value)}`];
  });
  return [step.kind, ...pairs].join(' ');
}

/** Reads the whole list, and refuses what cannot apply to a cluster of that many nodes. */
export function readSteps(value: unknown, nodes: number = limits.nodes.sim, places: string[] = []): string[] {
  if (!Array.isArray(value)) throw new InputError('expected a list of steps, such as "request node=n0"');
  let loops = 0;
  let isTimed = false;
  return value.map((item, index) =>
    located(places[index] ?? `item ${index + 1}`, () => {
      const step = parseStep(readText(item));
      const highest = 'from' in step ? Math.max(step.from, step.to) : 'node' in step ? step.node : 0;
      if (highest >= nodes) throw new InputError(`there is no ${nodeName(highest)} among ${nodes} nodes`);
      if (step.kind === 'clocks' && index > 0) throw new InputError('clocks must be the first step');
      if (step.kind === 'clocks') isTimed = true;
      if ((step.kind === 'wait' || step.kind === 'random') && !isTimed) {
        throw new InputError(`${step.kind} needs "clocks" as the first step`);
      }
      if (step.kind === 'loop' && ++loops > 1) throw new InputError('there can be only one loop');
      if (step.kind === 'loop' && index === value.length - 1) throw new InputError('no step follows the loop');
      return formatStep(step);
    }),
  );
}

/** What a node's `now()` and `random()` give while steps with time control them. */
export interface ScriptedInputs {
  nowMs: number;
  random: number;
}

/**
 * The inputs with which a node starts, or null if the steps have no time. A node runs `init` before any command can
 * reach it, so it reads them from the steps. The `random` steps right after `clocks` apply to the first start.
 */
export function scriptedInputsAtStart(
  lines: readonly string[] | undefined,
  node: number,
  incarnation: number,
): ScriptedInputs | null {
  const [first, ...steps] = (lines ?? []).map(parseStep);
  if (first?.kind !== 'clocks') return null;
  const inputs = { nowMs: 0, random: 0 };
  let restarts = 0;
  for (const step of steps) {
    if (step.kind === 'random') inputs.random = step.node === node ? step.value : inputs.random;
    else if (restarts === incarnation) break;
    else if (step.kind === 'wait') inputs.nowMs = round(inputs.nowMs + step.for, 3);
    else if (step.kind === 'restart' && step.node === node && ++restarts === incarnation) break;
  }
  return inputs;
}
