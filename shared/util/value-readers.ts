// Single values as people write them. Each reader gives the value, or says why it cannot be sure.
import { InputError } from './errors.ts';
import { formatCount } from './format.ts';
import { limits } from './limits.ts';
import { findName, quote } from './name-matching.ts';

export function readText(value: unknown): string {
  if (typeof value === 'string') return value.trim();
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  throw new InputError(`expected a single value, but found ${Array.isArray(value) ? 'a list' : 'a mapping'}`);
}

/** Text in which wide digits and unusual spaces count as the plain ones. */
export function readWord(value: unknown): string {
  return readText(value).normalize('NFKC').trim();
}

export function isEmpty(value: unknown): boolean {
  return value === undefined || value === null || (typeof value === 'string' && value.trim() === '');
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function readNumber(text: string, expected: string, shown: string): number {
  const plain = text.replace(/(?<=\d)[ _'’](?=\d{3}(\D|$))/g, '').replace('\u2212', '-');
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(plain)) throw ambiguous(plain);
  const decimal = /^[+-]?\d{1,3}(,\d{3}){2,}$/.test(plain) ? plain.replaceAll(',', '') : plain.replace(',', '.');
  if (!/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(decimal)) {
    throw new InputError(`expected ${expected}, but found ${quote(shown)}`);
  }
  return Number(decimal) + 0;
}

function ambiguous(text: string): InputError {
  const [large, small] = [text.replace(/[.,]/, ''), Number(text.replace(',', '.'))];
  return new InputError(`${quote(text)} could mean ${large} or ${small}; write the one that you mean`);
}

export function readInteger(value: unknown, min: number, max: number): number {
  const text = readWord(value);
  if (typeof value === 'string' && /^[1-9]\d{0,2}\.\d{3}$/.test(text)) throw ambiguous(text);
  const expected = `a whole number from ${formatCount(min)} to ${formatCount(max)}`;
  const number = readNumber(text, expected, text);
  if (Number.isInteger(number) && number >= min && number <= max) return number;
  throw new InputError(`expected ${expected}, but found ${quote(text)}`);
}

/** A number that may be written as a percentage. */
export function readFraction(value: unknown, expected: string, isValid: (fraction: number) => boolean): number {
  const text = readWord(value);
  const fraction = readNumber(text.replace(/\s*%$/, ''), expected, text) / (text.endsWith('%') ? 100 : 1);
  if (isValid(fraction)) return fraction;
  throw new InputError(`expected ${expected}, but found ${quote(text)}`);
}

export function readRate(value: unknown, noun = 'rate'): number {
  return readFraction(value, `a ${noun} from 0 to 1, such as 0.2 or 20%`, (rate) => rate >= 0 && rate <= 1);
}

export function readDecimal(value: unknown, { min, max }: { min: number; max: number }): number {
  const text = readWord(value);
  const expected = `a number from ${min} to ${formatCount(max)}`;
  const number = readNumber(text, expected, text);
  if (number >= min && number <= max) return number;
  throw new InputError(`expected ${expected}, but found ${quote(text)}`);
}

export function readBoolean(value: unknown): boolean {
  const text = readWord(value);
  if (findName(text, ['true', 'yes', 'on']) || text === '1') return true;
  if (findName(text, ['false', 'no', 'off']) || text === '0') return false;
  throw new InputError(`expected true or false, but found ${quote(text)}`);
}

const unitsMs: readonly [RegExp, number][] = [
  [/^(us|μs|usecs?|microseconds?)$/, 0.001],
  [/^(ms|msecs?|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hours?)$/, 3_600_000],
];

export function readDurationMs(value: unknown): number {
  const text = readWord(value).toLowerCase();
  const expected = 'a duration such as 250us, 5ms or 2s';
  const unitStart = text.search(/(?<![a-zμ])[a-zμ]*$/);
  const unit = text.slice(unitStart);
  const amount = readNumber(text.slice(0, unitStart).trim(), expected, text);
  if (amount < 0) throw new InputError(`a duration cannot be negative, but found ${quote(text)}`);
  if (unit === '' && amount === 0) return 0;
  if (unit === '') throw new InputError(`${quote(text)} needs a unit, such as ${amount}ms or ${amount}s`);
  const scale = unitsMs.find(([pattern]) => pattern.test(unit))?.[1];
  if (scale === undefined) throw new InputError(`unknown unit ${quote(unit)}; use us, ms, s, min or h`);
  if (amount * scale > limits.durationMs) throw new InputError(`${quote(text)} is longer than the limit of 7 days`);
  const us = Math.round(amount * scale * 1000);
  if (us === 0 && amount > 0) throw new InputError(`${quote(text)} is shorter than the resolution of 1us`);
  return us / 1000;
}

export function readSignedDurationMs(value: unknown): number {
  const text = readWord(value);
  return /^[-\u2212\u2013]/.test(text) ? 0 - readDurationMs(text.slice(1)) : readDurationMs(text);
}

/** The form that the readers of durations read back exactly. */
export function formatDuration(ms: number): string {
  const us = Math.round(ms * 1000);
  if (us === 0) return '0';
  if (us % 1_000_000 === 0) return `${us / 1_000_000}s`;
  return us % 1000 === 0 ? `${us / 1000}ms` : `${us}us`;
}

export function readNode(value: unknown): number {
  const text = readWord(value);
  const digits = /^n?(\d{1,6})$/i.exec(text)?.[1];
  if (digits === undefined) throw new InputError(`expected a node such as n0, but found ${quote(text)}`);
  return Number(digits);
}

/** Prefixes the place at which a value was found to whatever is wrong with it. */
export function located<Value>(where: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${where}: ${error.message}`) : error;
  }
}
