// Settings in, a whole and consistent experiment out. Whatever is wrong is reported where the user wrote it.
import { randomInt } from 'node:crypto';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { loadProtocol, loadWork } from '../../node/user-code.ts';
import type { Work } from '../../node/work.ts';
import { InputError } from '../../shared/errors.ts';
import { fitFault } from '../../shared/faults/fit.ts';
import { formatFault, parseFault } from '../../shared/faults/grammar.ts';
import { findName, pickName, unknownName } from '../../shared/names.ts';
import { builtInProtocol, findBuiltInProtocol, isProtocolFile } from '../../shared/protocols/catalogue.ts';
import type { Protocol } from '../../shared/protocols/protocol.ts';
import { faultItems, isNoFault, scenarioDefaults, scenarioKeyNames, scenarioKeys } from '../../shared/scenario/keys.ts';
import { limits } from '../../shared/scenario/limits.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { readSteps } from '../../shared/scenario/steps.ts';
import { isEmpty, located } from '../../shared/scenario/values.ts';
import { formatCount } from '../../shared/words.ts';
import type { Setting, Settings } from './settings.ts';

/** A scenario with its code loaded. */
export interface Experiment {
  scenario: Scenario;
  protocol: Protocol;
  work: Work | null;
}

type Key = keyof Scenario;
type Chosen = Partial<Record<Key, Setting & { folder: string }>>;

/** Of several sources, the later wins. */
export async function resolveExperiment(...sources: Settings[]): Promise<Experiment> {
  const chosen = choose(sources);
  const blame = <Value>(key: Key, read: () => Value): Value => located(placeOf(key, chosen[key]?.where), read);
  const given = Object.fromEntries(
    scenarioKeyNames.flatMap((key) => {
      const setting = chosen[key];
      return setting === undefined || key === 'faults' || key === 'steps'
        ? []
        : [[key, blame(key, () => scenarioKeys[key].read(setting.value))]];
    }),
  ) as Partial<Scenario>;
  const unordered: Scenario = {
    ...scenarioDefaults,
    latency: given.engine === 'sim' ? '1ms' : '0',
    seed: randomInt(1_000_000),
    ...(given.duration ? { entries: null } : {}),
    ...given,
  };
  const scenario = Object.fromEntries(
    scenarioKeyNames.flatMap((key) => (key in unordered ? [[key, unordered[key]]] : [])),
  ) as unknown as Scenario;

  const locate = (key: Key, path: string): string => blame(key, () => existingFile(chosen[key]?.folder ?? '.', path));
  scenario.protocol = isProtocolFile(scenario.protocol)
    ? locate('protocol', scenario.protocol)
    : await protocolNameOf(scenario, blame);
  scenario.work &&= locate('work', scenario.work);
  if (chosen.localLock) scenario.localLock = await localLockOf(scenario, blame);
  checkSizes(scenario, blame);

  const protocol = await loadProtocol(scenario.protocol);
  scenario.faults = faultsOf(chosen.faults, scenario, protocol);
  addSteps(scenario, chosen, blame);
  return { scenario, protocol, work: await loadWork(scenario.work) };
}

function choose(sources: Settings[]): Chosen {
  const chosen: Chosen = {};
  for (const { settings, folder } of sources) {
    // A newer format's keys are not ours to judge, so its version is what must be refused.
    const version = settings.find(({ key, value }) => findName(key, ['version']) && !isEmpty(value));
    if (version) located(placeOf('version', version.where), () => scenarioKeys.version.read(version.value));
    const seen = new Map<Key, string>();
    const own: Chosen = {};
    for (const setting of settings) {
      if (setting.key === '$schema') continue;
      const key = located(setting.where, () => pickName('key', setting.key, scenarioKeyNames));
      if (seen.has(key)) throw new InputError(`${setting.where}: ${key} is given twice, first at ${seen.get(key)}`);
      seen.set(key, setting.where);
      if (!isEmpty(setting.value)) own[key] = { ...setting, folder };
    }
    // The two are alternatives, so a source that gives one overrides what earlier ones said of both.
    if (own.entries || own.duration) [chosen.entries, chosen.duration] = [undefined, undefined];
    Object.assign(chosen, own);
  }
  return chosen;
}

function placeOf(key: Key, where: string | undefined): string {
  if (where === undefined || where === key) return key;
  return where.startsWith('--') ? where : `${where}: ${key}`;
}

function existingFile(folder: string, path: string): string {
  const absolute = resolve(folder, path);
  if (!existsSync(absolute)) throw new InputError(`there is no file ${absolute}`);
  return absolute;
}

type Blame = <Value>(key: Key, read: () => Value) => Value;

async function protocolNameOf({ protocol }: Scenario, blame: Blame): Promise<string> {
  if (findBuiltInProtocol(protocol) === undefined) {
    const { refuseMisplaced } = await import('../misplaced.ts');
    blame('protocol', () => refuseMisplaced(protocol, 'protocol'));
  }
  return blame('protocol', () => builtInProtocol(protocol).name);
}

async function localLockOf({ localLock, threads, engine }: Scenario, blame: Blame): Promise<string> {
  const { localLocks } = await import('../../node/memory/local-locks.ts');
  return blame('localLock', () => {
    const lock = localLocks.find(({ name, aliases = [] }) => findName(localLock, [name, ...aliases]));
    if (lock === undefined)
      throw unknownName(
        'lock',
        localLock,
        localLocks.map(({ name }) => name),
      );
    if (threads > (lock.maxThreads ?? threads)) {
      throw new InputError(`${lock.name} works for at most ${lock.maxThreads} threads, not ${threads}`);
    }
    if (lock.flawed && engine === 'sim' && threads > 1) {
      throw new InputError(
        `sim models a correct local lock, so it cannot show the flaw of ${lock.name}; use the process engine`,
      );
    }
    return lock.name;
  });
}

function refuse(blame: Blame, key: Key, problem: string): never {
  return blame(key, () => {
    throw new InputError(problem);
  });
}

function checkSizes({ engine, nodes, threads, entries, duration, joinTimeout }: Scenario, blame: Blame): void {
  if (nodes > limits.nodes[engine]) {
    refuse(
      blame,
      'nodes',
      `the ${engine} engine runs at most ${limits.nodes[engine]} nodes; sim runs ${formatCount(limits.nodes.sim)}`,
    );
  }
  if (engine !== 'sim' && engine !== 'remote' && threads > 1 && nodes * threads > limits.workerThreads) {
    refuse(
      blame,
      'threads',
      `${nodes} nodes × ${threads} threads is more than the limit of ${limits.workerThreads} real threads`,
    );
  }
  if (joinTimeout === '0') refuse(blame, 'joinTimeout', 'it must be longer than 0');
  if (duration === '0') refuse(blame, 'duration', 'it must be longer than 0');
  if (entries === null && duration === null) refuse(blame, 'entries', 'give a number of entries or a duration');
}

function addSteps(scenario: Scenario, chosen: Chosen, blame: Blame): void {
  if (chosen.steps) {
    const { value, itemsWhere } = chosen.steps;
    const read = (): string[] => readSteps(value, scenario.nodes, itemsWhere);
    Object.assign(scenario, { steps: itemsWhere ? read() : blame('steps', read), entries: null });
    const clashes = {
      threads: scenario.threads > 1,
      entries: chosen.entries !== undefined,
      duration: scenario.duration !== null,
      faults: scenario.faults.length > 0,
    };
    const clash = scenarioKeyNames.find((key) => clashes[key as keyof typeof clashes]);
    if (clash) refuse(blame, clash, 'it cannot be combined with steps, which fix all that happens');
  }
  if (scenario.expect.eventualEntry && !scenario.steps?.some((step) => step.startsWith('loop'))) {
    refuse(blame, 'expect', 'a run judges eventualEntry only on steps with a loop; "mutexlab check" judges it in full');
  }
}

function faultsOf(setting: Setting | undefined, scenario: Scenario, protocol: Protocol): string[] {
  if (setting === undefined) return [];
  const items = faultItems(setting.value);
  if (items.length > limits.faults)
    throw new InputError(`${setting.where}: more than the limit of ${limits.faults} faults`);
  return items.flatMap((item, index) => {
    const fit = (): string => formatFault(fitFault(parseFault(item), scenario, protocol.messageTypes));
    return isNoFault(item) ? [] : [located(setting.itemsWhere?.[index] ?? setting.where, fit)];
  });
}
