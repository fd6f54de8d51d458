import type { Params } from '../protocols/protocol.ts';
import { InputError } from '../util/errors.ts';
import { pickName, quote } from '../util/name-matching.ts';
import { located, readDurationMs, readWord } from '../util/value-readers.ts';

/** The protocol's defaults with the user's values over them. A duration such as "100ms" becomes a number of ms. */
export function resolveParams(
  { name, params: defaults = {} }: { name: string; params?: Params },
  given: Params = {},
): Params {
  const names = Object.keys(defaults);
  const values = new Map(Object.entries(defaults));
  for (const [text, value] of Object.entries(given)) {
    if (names.length === 0) throw new InputError(`${name} has no params, but ${quote(text)} is given`);
    values.set(pickName('param', text, names), value);
  }
  return Object.fromEntries(
    [...values].map(([key, value]) => [key, located(key, () => readLike(defaults[key], value))]),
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
