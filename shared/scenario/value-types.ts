// The types of a scenario's values. Each type is defined once, and gives both the reader and the JSON Schema.
// A reader is more forgiving than its schema, which describes the form in which mutexlab saves the value.

import { faultKinds } from '../faults/fault.ts';
import { faultKeys, formatFault, parseFault } from '../faults/grammar.ts';
import { InputError } from '../util/errors.ts';
import { limits } from '../util/limits.ts';
import { findName, pickName, quote } from '../util/name-matching.ts';
import * as values from '../util/value-readers.ts';
import type { Expectations } from '../verdict.ts';
import { formatAddress, readCoordinatorAddress } from './address.ts';
import { formatDistribution, readDistribution } from './distribution.ts';
import { readParams } from './params.ts';
import { readSteps, stepKinds } from './steps.ts';

export interface ValueType<Value> {
  read(value: unknown): Value;
  schema: object;
  /** What `--help` calls a value of this type. */
  argument: string;
}

function valueType<Value>(argument: string, read: (value: unknown) => Value, schema: object): ValueType<Value> {
  return { argument, read, schema };
}

export function text(argument: string): ValueType<string> {
  return valueType(argument, values.readText, { type: 'string' });
}

export const boolean = valueType('true|false', values.readBoolean, { type: 'boolean' });

export function integer(minimum: number, maximum: number): ValueType<number> {
  return valueType('n', (value) => values.readInteger(value, minimum, maximum), { type: 'integer', minimum, maximum });
}

export function perSecond(range: { min: number; max: number }): ValueType<number> {
  const read = (value: unknown): number =>
    values.readDecimal(
      values
        .readWord(value)
        .replace(/\/ ?s$/, '')
        .trim(),
      range,
    );
  return valueType('n', read, { type: 'number', minimum: range.min, maximum: range.max });
}

export const share = valueType('share', (value) => values.readRate(value, 'share'), {
  type: 'number',
  minimum: 0,
  maximum: 1,
});

export function oneOf<Name extends string>(what: string, names: readonly Name[]): ValueType<Name> {
  return valueType('name', (value) => pickName(what, values.readWord(value), names), { enum: names });
}

export function orNone<Value>({ argument, read, schema }: ValueType<Value>): ValueType<Value | null> {
  return valueType(argument, (value) => (isNone(value) ? null : read(value)), { anyOf: [schema, { type: 'null' }] });
}

function isNone(value: unknown): boolean {
  return typeof value === 'string' && findName(value, ['none']) !== undefined;
}

const time = '(0|[0-9.]+ ?(us|ms|s|min|h))';

function timeType(pattern: string, read: (value: unknown) => string): ValueType<string> {
  return valueType('time', read, { anyOf: [{ type: 'string', pattern: `^${pattern}$` }, { const: 0 }] });
}

export const duration = timeType(time, (value) => values.formatDuration(values.readDurationMs(value)));
export const distribution = timeType(`(~|${time}\\.\\.)?${time}`, (value) =>
  formatDistribution(readDistribution(value)),
);

export const address = valueType('host:port', (value) => formatAddress(readCoordinatorAddress(value)), {
  type: ['string', 'integer'],
});

export const params = valueType('name=value', readParams, {
  type: 'object',
  additionalProperties: { type: ['string', 'number'] },
});

export function version(newest: number): ValueType<number> {
  const read = (value: unknown): number => {
    const given = values.readInteger(value, 1, Number.MAX_SAFE_INTEGER);
    if (given <= newest) return given;
    throw new InputError(`this is scenario format ${given}, but this mutexlab reads up to ${newest}; upgrade it`);
  };
  return valueType('n', read, { const: newest });
}

function lineOf(kinds: readonly string[]): object {
  return { type: 'string', pattern: `^(${kinds.join('|')})( |$)` };
}

export const steps = valueType('list', (value) => readSteps(value), { type: 'array', items: lineOf(stepKinds) });

export function faultItems(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [value];
}

export function isNoFault(item: unknown): boolean {
  return values.isEmpty(item) || isNone(item);
}

const faultMappings = faultKinds.map((kind) => ({
  type: 'object',
  required: ['kind'],
  properties: { kind: { const: kind }, ...Object.fromEntries(faultKeys[kind].map((key) => [key, true])) },
  additionalProperties: false,
}));

export const faults = valueType(
  'spec',
  (value) => faultItems(value).flatMap((item) => (isNoFault(item) ? [] : [formatFault(parseFault(item))])),
  { type: 'array', maxItems: limits.faults, items: { anyOf: [lineOf(faultKinds), ...faultMappings] } },
);

const expectable = ['holds', 'violated'] as const;

export function expectations(names: readonly (keyof Expectations)[]): ValueType<Expectations> {
  return valueType('property=verdict', (value) => readExpectations(value, names), {
    type: 'object',
    properties: Object.fromEntries(names.map((name) => [name, { enum: expectable }])),
    additionalProperties: false,
  });
}

/** Reads a mapping, or "progress=violated,exclusion=holds", or a list of either. */
export function readExpectations(value: unknown, names: readonly (keyof Expectations)[]): Expectations {
  const pairsOf = (item: unknown): unknown[][] =>
    values.isMapping(item)
      ? Object.entries(item)
      : values
          .readWord(item)
          .split(',')
          .map((pair) => pair.split(/[=:]/));
  const expectations: Expectations = {};
  for (const pair of [value].flat().flatMap((item) => (isNone(item) ? [] : pairsOf(item)))) {
    if (pair.length !== 2) {
      throw new InputError(`expected a pair such as progress=violated, but found ${quote(pair.join('='))}`);
    }
    const name = pickName('property', values.readWord(pair[0]), names);
    if (name in expectations) throw new InputError(`${name} is given twice`);
    if (!values.isEmpty(pair[1])) expectations[name] = pickName('verdict', values.readWord(pair[1]), expectable);
  }
  return expectations;
}
