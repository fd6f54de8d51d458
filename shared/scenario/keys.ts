// The one table of a scenario's keys. Files, flags, help and the JSON Schema all come from it.

import { faultKinds } from '../faults/fault.ts';
import { faultKeys, formatFault, parseFault } from '../faults/grammar.ts';
import { recoveries } from '../stack/protocol-stack.ts';
import { InputError } from '../util/errors.ts';
import { limits } from '../util/limits.ts';
import { findName, pickName, quote } from '../util/name-matching.ts';
import * as values from '../util/value-readers.ts';
import type { Expectations } from '../verdict.ts';
import { coordinatorAddress, formatAddress, readCoordinatorAddress } from './address.ts';
import { formatDistribution, readDistribution } from './distribution.ts';
import { readParams } from './params.ts';
import { engineNames, loadNames, type Scenario, scenarioVersion } from './scenario.ts';
import { readSteps, stepKinds } from './steps.ts';

interface Reader<Value> {
  read(value: unknown): Value;
  schema: object;
}

export interface KeyInfo<Value = unknown> extends Reader<Value> {
  about: string;
  /** What `--help` calls the flag's value. */
  argument: string;
}

const text: Reader<string> = { read: values.readText, schema: { type: 'string' } };

const boolean: Reader<boolean> = { read: values.readBoolean, schema: { type: 'boolean' } };

const durationPattern = '(0|[0-9.]+ ?(us|ms|s|min|h))';
const duration: Reader<string> = {
  read: (value) => values.formatDuration(values.readDurationMs(value)),
  schema: { anyOf: [{ type: 'string', pattern: `^${durationPattern}$` }, { const: 0 }] },
};
const distribution: Reader<string> = {
  read: (value) => formatDistribution(readDistribution(value)),
  schema: { anyOf: [{ type: 'string', pattern: `^(~|${durationPattern}\\.\\.)?${durationPattern}$` }, { const: 0 }] },
};

function integer(minimum: number, maximum: number): Reader<number> {
  return {
    read: (value) => values.readInteger(value, minimum, maximum),
    schema: { type: 'integer', minimum, maximum },
  };
}

function oneOf<Name extends string>(what: string, names: readonly Name[]): Reader<Name> {
  return { read: (value) => pickName(what, values.readWord(value), names), schema: { enum: names } };
}

function isNone(value: unknown): boolean {
  return typeof value === 'string' && findName(value, ['none']) !== undefined;
}

function orNone<Value>({ read, schema }: Reader<Value>): Reader<Value | null> {
  return { read: (value) => (isNone(value) ? null : read(value)), schema: { anyOf: [schema, { type: 'null' }] } };
}

function readVersion(value: unknown): number {
  const version = values.readInteger(value, 1, Number.MAX_SAFE_INTEGER);
  if (version <= scenarioVersion) return version;
  throw new InputError(
    `this is scenario format ${version}, but this mutexlab reads up to ${scenarioVersion}; upgrade it`,
  );
}

export function faultItems(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [value];
}

export function isNoFault(item: unknown): boolean {
  return values.isEmpty(item) || isNone(item);
}

const judgedByRun = ['exclusion', 'progress', 'integrity', 'eventualEntry', 'tokenOrder'] as const;
const expectable = ['holds', 'violated'] as const;

/** A mapping, or "progress=violated,exclusion=holds", or a list of either. */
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

const faultSchema = {
  anyOf: [
    { type: 'string', pattern: `^(${faultKinds.join('|')})( |$)` },
    ...faultKinds.map((kind) => ({
      type: 'object',
      required: ['kind'],
      properties: { kind: { const: kind }, ...Object.fromEntries(faultKeys[kind].map((key) => [key, true])) },
      additionalProperties: false,
    })),
  ],
};

export const scenarioKeys: { [Key in keyof Scenario]-?: KeyInfo<Scenario[Key]> } = {
  version: { about: 'of the scenario format', argument: 'n', read: readVersion, schema: { const: scenarioVersion } },
  protocol: { about: 'a built-in name, or a .ts, .mts, .js or .mjs file', argument: 'name|file', ...text },
  params: {
    about: "one of the protocol's own settings, such as ttl=2s",
    argument: 'name=value',
    read: readParams,
    schema: { type: 'object', additionalProperties: { type: ['string', 'number'] } },
  },
  engine: { about: engineNames.join(', '), argument: 'name', ...oneOf('engine', engineNames) },
  listen: {
    about: 'where the remote engine waits for its nodes',
    argument: 'host:port',
    read: (value) => formatAddress(readCoordinatorAddress(value)),
    schema: { type: ['string', 'integer'] },
  },
  joinTimeout: { about: 'how long the remote and compose engines wait for a node', argument: 'time', ...duration },
  nodes: { about: 'how many nodes', argument: 'n', ...integer(1, limits.nodes.sim) },
  threads: { about: 'contending threads per node', argument: 'n', ...integer(1, limits.threadsPerNode) },
  localLock: { about: "the lock for which a node's threads compete", argument: 'name', ...text },
  batch: { about: 'most local entries served by one cluster grant', argument: 'n', ...integer(1, limits.batch) },
  entries: { about: 'entries per thread', argument: 'n', ...orNone(integer(1, limits.entries)) },
  duration: { about: 'how long to run, instead of a number of entries', argument: 'time', ...orNone(duration) },
  warmup: { about: 'time to run first, which is left out of rates and waits', argument: 'time', ...duration },
  load: {
    about:
      'heavy: everyone asks again after think; light: one request at a time, in turn; random: in any order; ' +
      'poisson: requests arrive at random times',
    argument: 'name',
    ...oneOf('load', loadNames),
  },
  rate: {
    about: 'requests per second at each thread, under the poisson load',
    argument: 'n',
    read: (value) => values.readDecimal(values.readWord(value).replace(/\s*\/\s*s$/, ''), limits.rate),
    schema: { type: 'number', minimum: limits.rate.min, maximum: limits.rate.max },
  },
  hot: {
    about: 'the share of all requests that n0 makes, under the poisson or random load',
    argument: 'share',
    read: (value) => values.readRate(value, 'share'),
    schema: { type: 'number', minimum: 0, maximum: 1 },
  },
  stagger: {
    about: 'whether the first requests of the heavy load come in an order drawn from the seed',
    argument: 'true|false',
    ...boolean,
  },
  hold: {
    about: 'time inside the section: 5ms, 1ms..5ms (uniform) or ~5ms (exponential)',
    argument: 'time',
    ...distribution,
  },
  think: { about: 'time between entries, in the same forms as hold', argument: 'time', ...distribution },
  latency: {
    about: 'added to every message, in the same forms as hold; 1ms in sim unless given',
    argument: 'time',
    ...distribution,
  },
  work: { about: 'a file whose default export runs inside the section', argument: 'file', ...orNone(text) },
  recovery: { about: recoveries.join(', '), argument: 'name', ...oneOf('recovery', recoveries) },
  fencing: {
    about: 'whether the resource refuses a holder that was evicted or has an old token',
    argument: 'true|false',
    ...boolean,
  },
  patience: {
    about: 'how long a lock client may go without an entry before that counts as a stall',
    argument: 'time',
    ...duration,
  },
  seed: { about: 'for every random choice; random unless given', argument: 'n', ...integer(0, limits.seed) },
  faults: {
    about: 'a fault such as "drop type=ping count=1 after=20"',
    argument: 'spec',
    read: (value) => faultItems(value).flatMap((item) => (isNoFault(item) ? [] : [formatFault(parseFault(item))])),
    schema: { type: 'array', maxItems: limits.faults, items: faultSchema },
  },
  expect: {
    about: 'the verdicts that make the run a success, such as progress=violated',
    argument: 'property=verdict',
    read: (value) => readExpectations(value, judgedByRun),
    schema: {
      type: 'object',
      properties: Object.fromEntries(judgedByRun.map((name) => [name, { enum: expectable }])),
      additionalProperties: false,
    },
  },
  steps: {
    about: 'an exact order of events, as check and hunt save it; it replaces the load',
    argument: 'list',
    read: readSteps,
    schema: { type: 'array', items: { type: 'string', pattern: `^(${stepKinds.join('|')})( |$)` } },
  },
};

export const scenarioKeyNames = Object.keys(scenarioKeys) as (keyof Scenario)[];

/** `latency` and `seed` are missing: the first depends on the engine, and the second is drawn. */
export const scenarioDefaults: Omit<Scenario, 'latency' | 'seed'> = {
  version: scenarioVersion,
  protocol: 'ricart-agrawala',
  engine: 'process',
  listen: formatAddress(coordinatorAddress),
  joinTimeout: '120s',
  nodes: 5,
  threads: 1,
  localLock: 'fair-mutex',
  batch: 1,
  entries: 100,
  duration: null,
  load: 'heavy',
  hold: '1ms',
  think: '0',
  work: null,
  recovery: 'none',
  fencing: true,
  faults: [],
  expect: {},
};

export function scenarioJsonSchema(): object {
  const defaults: Partial<Scenario> = scenarioDefaults;
  const properties = scenarioKeyNames.map((key) => {
    const { about, schema } = scenarioKeys[key];
    return [key, { description: about, default: defaults[key], ...schema }];
  });
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'mutexlab scenario',
    type: 'object',
    properties: { $schema: { type: 'string' }, ...Object.fromEntries(properties) },
    additionalProperties: false,
  };
}
