// Settings in, a whole and consistent experiment out. Whatever is wrong is reported where the user wrote it.

import { randomInt } from 'node:crypto';
import { isAlgorithmFile } from '../../node/memory/core/source.ts';
import { loadProtocol, loadWork } from '../../node/user-code/loader.ts';
import { formatFault, parseFault } from '../../shared/faults/grammar.ts';
import { builtInProtocol, findBuiltInProtocol, isProtocolFile } from '../../shared/protocols/catalogue.ts';
import type { LoadedProtocol } from '../../shared/protocols/loaded-protocol.ts';
import { isExecCommand, withCommandPaths } from '../../shared/protocols/program-command.ts';
import type { Params, Protocol } from '../../shared/protocols/protocol.ts';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import { scenarioDefaults, scenarioKeyNames, scenarioKeys } from '../../shared/scenario/keys.ts';
import { matchParams, readParams } from '../../shared/scenario/params.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { readSteps } from '../../shared/scenario/steps.ts';
import { validateFault } from '../../shared/scenario/validate-fault.ts';
import { faultItems, isNoFault } from '../../shared/scenario/value-types.ts';
import { InputError } from '../../shared/util/errors.ts';
import { formatCount } from '../../shared/util/format.ts';
import { limits } from '../../shared/util/limits.ts';
import { located } from '../../shared/util/value-readers.ts';
import { fitToClient } from './client-scenario.ts';
import type { ChosenSettings, Setting, Settings } from './settings.ts';
import { existingFile, findFile, placeOf, settingsByKey } from './settings.ts';

type Key = keyof Scenario;
type Chosen = ChosenSettings<Key>;

/** Of several sources, the later wins. */
export async function resolveExperiment(...sources: Settings[]): Promise<Experiment> {
  const chosen = choose(sources);
  const atKey = <Value>(key: Key, read: () => Value): Value => located(placeOf(key, chosen[key]?.where), read);
  const given = Object.fromEntries(
    scenarioKeyNames.flatMap((key) => {
      const setting = chosen[key];
      return setting === undefined || key === 'faults' || key === 'steps'
        ? []
        : [[key, atKey(key, () => scenarioKeys[key].read(setting.value))]];
    }),
  ) as Partial<Scenario>;
  const unordered: Scenario = {
    ...scenarioDefaults,
    latency: given.engine === 'sim' ? '1ms' : '0',
    seed: randomInt(1_000_000),
    ...(given.duration ? { entries: null } : {}),
    ...(given.rate !== undefined && { load: 'poisson' }),
    ...given,
  };
  const scenario = Object.fromEntries(
    scenarioKeyNames.flatMap((key) => (key in unordered ? [[key, unordered[key]]] : [])),
  ) as unknown as Scenario;

  const locate = (key: Key, path: string): string => atKey(key, () => existingFile(chosen[key], path));
  if (isExecCommand(scenario.protocol)) {
    const fileOf = (word: string): string | undefined => findFile(chosen.protocol, word);
    scenario.protocol = atKey('protocol', () => withCommandPaths(scenario.protocol, fileOf));
  } else if (isProtocolFile(scenario.protocol)) scenario.protocol = locate('protocol', scenario.protocol);
  else scenario.protocol = await protocolNameOf(scenario, atKey);
  scenario.work &&= locate('work', scenario.work);
  if (chosen.localLock) scenario.localLock = await localLockOf(scenario, chosen, atKey);
  checkSizes(scenario, atKey);
  checkLoad(scenario, atKey);

  const protocol = await loadProtocol(scenario.protocol);
  if (scenario.params) scenario.params = paramsOf(sources, protocol);
  scenario.faults = faultsOf(chosen.faults, scenario, protocol);
  addSteps(scenario, chosen, atKey);
  fitToClient(scenario, protocol, (key, problem) => refuse(atKey, key, problem));
  return { scenario, protocol, work: await loadWork(scenario.work) };
}

function choose(sources: Settings[]): Chosen {
  const chosen: Chosen = {};
  for (const source of sources) {
    const own = settingsByKey(source, scenarioKeyNames);
    // The two are alternatives, so a source that gives one overrides what earlier ones said of both.
    if (own.entries || own.duration) [chosen.entries, chosen.duration] = [undefined, undefined];
    Object.assign(chosen, own);
  }
  return chosen;
}

/** Runs `read`. If that refuses a value, the error says where the key was written. */
type AtKey = <Value>(key: Key, read: () => Value) => Value;

async function protocolNameOf({ protocol }: Scenario, atKey: AtKey): Promise<string> {
  if (findBuiltInProtocol(protocol) === undefined) {
    const { refuseMisplaced } = await import('./argument-hints.ts');
    atKey('protocol', () => refuseMisplaced(protocol, 'protocol'));
  }
  return atKey('protocol', () => builtInProtocol(protocol).name);
}

async function localLockOf({ localLock, threads, engine }: Scenario, chosen: Chosen, atKey: AtKey): Promise<string> {
  if (isAlgorithmFile(localLock)) {
    const advice = 'use the process engine, or "mutexlab check"';
    if (engine === 'sim')
      refuse(atKey, 'localLock', `sim models a correct local lock, so it cannot run yours; ${advice}`);
    const path = atKey('localLock', () => existingFile(chosen.localLock, localLock));
    await (await import('../../node/user-code/algorithm-loader.ts')).loadUserLock(path, threads);
    return path;
  }
  const { localLockNamed } = await import('../../node/memory/algorithms/lock-catalogue.ts');
  return atKey('localLock', () => {
    const lock = localLockNamed(localLock, threads);
    if (lock.flaw && engine === 'sim' && threads > 1) {
      throw new InputError(
        `sim models a correct local lock, so it cannot show the flaw of ${lock.name}; use the process engine`,
      );
    }
    return lock.name;
  });
}

function refuse(atKey: AtKey, key: Key, problem: string): never {
  return atKey(key, () => {
    throw new InputError(problem);
  });
}

function checkSizes({ engine, nodes, threads, entries, duration, joinTimeout }: Scenario, atKey: AtKey): void {
  if (nodes > limits.nodes[engine]) {
    refuse(
      atKey,
      'nodes',
      `the ${engine} engine runs at most ${limits.nodes[engine]} nodes; sim runs ${formatCount(limits.nodes.sim)}`,
    );
  }
  if (engine !== 'sim' && engine !== 'remote' && threads > 1 && nodes * threads > limits.workerThreads) {
    refuse(
      atKey,
      'threads',
      `${nodes} nodes × ${threads} threads is more than the limit of ${limits.workerThreads} real threads`,
    );
  }
  if (joinTimeout === '0') refuse(atKey, 'joinTimeout', 'it must be longer than 0');
  if (duration === '0') refuse(atKey, 'duration', 'it must be longer than 0');
  if (entries === null && duration === null) refuse(atKey, 'entries', 'give a number of entries or a duration');
}

function checkLoad({ load, rate, hot, think, nodes }: Scenario, atKey: AtKey): void {
  if (load === 'poisson' && rate === undefined) {
    refuse(atKey, 'load', 'poisson needs a rate, such as 20 for twenty requests a second at each thread');
  }
  if (load !== 'poisson' && rate !== undefined) refuse(atKey, 'rate', `it needs the poisson load, not ${load}`);
  if (load === 'poisson' && think !== '0') {
    refuse(atKey, 'think', 'under the poisson load, the rate alone decides when a thread asks');
  }
  if (hot === undefined) return;
  if (load !== 'poisson' && load !== 'random') refuse(atKey, 'hot', `it needs the poisson or random load, not ${load}`);
  if (nodes === 1 && hot < 1) refuse(atKey, 'hot', 'with one node, n0 makes every request');
}

/** A later source replaces only the params that it names. */
function paramsOf(sources: Settings[], protocol: Protocol): Params {
  const given = sources.flatMap((source) => settingsByKey(source, scenarioKeyNames).params ?? []);
  const read = ({ value, where }: Setting): Params =>
    located(placeOf('params', where), () => matchParams(protocol, readParams(value)));
  return Object.fromEntries(given.flatMap((setting) => Object.entries(read(setting))));
}

function addSteps(scenario: Scenario, chosen: Chosen, atKey: AtKey): void {
  if (chosen.steps) {
    const { value, itemsWhere } = chosen.steps;
    const read = (): string[] => readSteps(value, scenario.nodes, itemsWhere);
    Object.assign(scenario, { steps: itemsWhere ? read() : atKey('steps', read), entries: null });
    const clashes = {
      threads: scenario.threads > 1,
      entries: chosen.entries !== undefined,
      duration: scenario.duration !== null,
      warmup: scenario.warmup !== undefined,
      rate: scenario.rate !== undefined,
      hot: scenario.hot !== undefined,
      faults: scenario.faults.length > 0,
    };
    const clash = scenarioKeyNames.find((key) => clashes[key as keyof typeof clashes]);
    if (clash) refuse(atKey, clash, 'it cannot be combined with steps, which fix all that happens');
  }
  if (scenario.expect.eventualEntry && !scenario.steps?.some((step) => step.startsWith('loop'))) {
    refuse(atKey, 'expect', 'a run judges eventualEntry only on steps with a loop; "mutexlab check" judges it in full');
  }
}

function faultsOf(
  setting: Setting | undefined,
  scenario: Scenario,
  { messageTypes, client }: LoadedProtocol,
): string[] {
  if (setting === undefined) return [];
  const items = faultItems(setting.value);
  if (items.length > limits.faults)
    throw new InputError(`${setting.where}: more than the limit of ${limits.faults} faults`);
  return items.flatMap((item, index) => {
    const fit = (): string => formatFault(validateFault(parseFault(item), scenario, messageTypes, client));
    return isNoFault(item) ? [] : [located(setting.itemsWhere?.[index] ?? setting.where, fit)];
  });
}
