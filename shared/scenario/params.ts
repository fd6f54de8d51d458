import type { Params } from '../protocols/protocol.ts';
import { InputError } from '../util/errors.ts';
import { pickName, quote } from '../util/name-matching.ts';
import { isEmpty, isMapping, located, readDurationMs, readText, readWord } from '../util/value-readers.ts';

/** Reads a mapping, "ttl=2s", or a list of either. Only the protocol can say whether the names and values fit. */
export function readParams(value: unknown): Params {
  const params = new Map<string, number | string>();
  for (const [name, given] of [value].flat().flatMap(pairsOf)) {
    if (params.has(name)) throw new InputError(`${quote(name)} is given twice`);
    if (!isEmpty(given)) params.set(name, typeof given === 'number' ? given : located(name, () => readText(given)));
  }
  return Object.fromEntries(params);
}

function pairsOf(item: unknown): [string, unknown][] {
  if (isMapping(item)) return Object.entries(item);
  if (isEmpty(item)) return [];
  const [, name, value] = /^([^=]+)=(.+)$/s.exec(readText(item)) ?? [];
  if (value === undefined) throw new InputError(`expected a pair such as ttl=2s, but found ${quote(item)}`);
  return [[name.trim(), value]];
}

/** The user's values, under the names that the protocol uses. */
export function matchParams({ name, params: defaults = {} }: { name: string; params?: Params }, given: Params): Params {
  const names = Object.keys(defaults);
  const matched = new Map<string, number | string>();
  for (const [text, value] of Object.entries(given)) {
    if (names.length === 0) throw new InputError(`${name} has no params, but ${quote(text)} is given`);
    const key = names.includes(text) ? text : pickName('param', text, names);
    if (matched.has(key)) throw new InputError(`${key} is given twice`);
    located(key, () => readLike(defaults[key], value));
    matched.set(key, value);
  }
  return Object.fromEntries(matched);
}

/** The protocol's defaults with the user's values over them. A duration such as "100ms" becomes a number of ms. */
export function resolveParams(protocol: { name: string; params?: Params }, given: Params = {}): Params {
  const { params: defaults = {} } = protocol;
  const values = Object.entries({ ...defaults, ...matchParams(protocol, given) });
  return Object.fromEntries(values.map(([key, value]) => [key, located(key, () => readLike(defaults[key], value))]));
}

/** The values of those params that are durations. */
export function durationParamsMs(owner: { name: string; params?: Params }, given: Params | undefined): number[] {
  const values = resolveParams(owner, given);
  return Object.entries(owner.params ?? {}).flatMap(([name, preset]) =>
    isDuration(preset) ? [Number(values[name])] : [],
  );
}

/** The default says what kind of value a param takes. */
function readLike(preset: number | string, value: number | string): number | string {
  if (isDuration(preset)) return readDurationMs(value);
  if (typeof preset === 'string') return String(value);
  if (readWord(value) !== '' && Number.isFinite(Number(readWord(value)))) return Number(readWord(value));
  throw new InputError(`expected a number such as ${preset}, but found ${quote(value)}`);
}

export function isDuration(value: number | string): boolean {
  return typeof value === 'string' && /^\d+(\.\d+)? ?(us|ms|s|min|h)$/.test(value.trim());
}
