// The one table of a scenario's keys. Files, flags, help and the JSON Schema all come from it.

import { recoveries } from '../stack/protocol-stack.ts';
import { limits } from '../util/limits.ts';
import { coordinatorAddress, formatAddress } from './address.ts';
import { engineNames, loadNames, type Scenario, scenarioVersion } from './scenario.ts';
import * as types from './value-types.ts';

export { faultItems, isNoFault, readExpectations } from './value-types.ts';

export interface KeyInfo<Value = unknown> extends types.ValueType<Value> {
  about: string;
}

function key<Value>(type: types.ValueType<Value>, about: string): KeyInfo<Value> {
  return { ...type, about };
}

const loadsAbout =
  'heavy: everyone asks again after think; light: one request at a time, in turn; random: in any order; ' +
  'poisson: requests arrive at random times';

export const scenarioKeys: { [Key in keyof Scenario]-?: KeyInfo<Scenario[Key]> } = {
  version: key(types.version(scenarioVersion), 'of the scenario format'),
  protocol: key(types.text('name|file'), 'a built-in name, or the file of a protocol or a lock client'),
  params: key(types.params, "one of the protocol's own settings, such as ttl=2s"),
  engine: key(types.oneOf('engine', engineNames), engineNames.join(', ')),
  listen: key(types.address, 'where the remote engine waits for its nodes'),
  joinTimeout: key(types.duration, 'how long the remote and compose engines wait for a node'),
  nodes: key(types.integer(1, limits.nodes.sim), 'how many nodes'),
  threads: key(types.integer(1, limits.threadsPerNode), 'contending threads per node'),
  localLock: key(types.text('name|file'), "the lock for which a node's threads compete"),
  batch: key(types.integer(1, limits.batch), 'most local entries served by one cluster grant'),
  entries: key(types.orNone(types.integer(1, limits.entries)), 'entries per thread'),
  duration: key(types.orNone(types.duration), 'how long to run, instead of a number of entries'),
  warmup: key(types.duration, 'time to run first, which is left out of rates and waits'),
  load: key(types.oneOf('load', loadNames), loadsAbout),
  rate: key(types.perSecond(limits.rate), 'requests per second at each thread; it selects the poisson load'),
  hot: key(types.share, 'the share of all requests that n0 makes, under the poisson or random load'),
  stagger: key(types.boolean, 'whether the first requests of the heavy load come in an order drawn from the seed'),
  hold: key(types.distribution, 'time inside the section: 5ms, 1ms..5ms (uniform) or ~5ms (exponential)'),
  think: key(types.distribution, 'time between entries, in the same forms as hold'),
  latency: key(types.distribution, 'added to every message, in the same forms as hold; 1ms in sim unless given'),
  work: key(types.orNone(types.text('file')), 'a file whose default export runs inside the section'),
  recovery: key(types.oneOf('recovery', recoveries), recoveries.join(', ')),
  fencing: key(types.boolean, 'whether the resource refuses a holder that was evicted or has an old token'),
  patience: key(types.duration, 'how long the run may go without an entry before that counts as a stall'),
  seed: key(types.integer(0, limits.seed), 'for every random choice; random unless given'),
  faults: key(types.faults, 'a fault such as "drop type=ping count=1 after=20"'),
  expect: key(
    types.expectations(['exclusion', 'progress', 'integrity', 'eventualEntry', 'invariant', 'tokenOrder']),
    'the verdicts that make the run a success, such as progress=violated',
  ),
  steps: key(types.steps, 'an exact order of events, as check and hunt save it; it replaces the load'),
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
  const properties = scenarioKeyNames.map((name) => {
    const { about, schema } = scenarioKeys[name];
    return [name, { description: about, default: defaults[name], ...schema }];
  });
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'mutexlab scenario',
    type: 'object',
    properties: { $schema: { type: 'string' }, ...Object.fromEntries(properties) },
    additionalProperties: false,
  };
}
