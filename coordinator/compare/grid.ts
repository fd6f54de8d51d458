// Turns settings in which some keys hold lists into one experiment for each combination.
import { randomInt } from 'node:crypto';
import { existsSync } from 'node:fs';
import { isAbsolute, relative, resolve } from 'node:path';
import { loadProtocol } from '../../node/user-code/loader.ts';
import { findBuiltInProtocol, protocolCatalogue, timedCatalogue } from '../../shared/protocols/catalogue.ts';
import type { LoadedProtocol } from '../../shared/protocols/loaded-protocol.ts';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import { faultItems, isNoFault, scenarioDefaults, scenarioKeys } from '../../shared/scenario/keys.ts';
import { readParams } from '../../shared/scenario/params.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { InputError } from '../../shared/util/errors.ts';
import { formatCount } from '../../shared/util/format.ts';
import { limits } from '../../shared/util/limits.ts';
import { findName, quote } from '../../shared/util/name-matching.ts';
import { formatDuration, isEmpty, located, readInteger, readText, readWord } from '../../shared/util/value-readers.ts';
import { resolveExperiment } from '../scenario/resolve.ts';
import { type Setting, type Settings, settingsOf } from '../scenario/settings.ts';
import { isFlawed } from './comparison.ts';

/** These keys take a list. From row to row, the first changes slowest. */
export const axisKeys = [
  'load',
  'nodes',
  'latency',
  'hot',
  'rate',
  'threads',
  'batch',
  'recovery',
  'protocol',
] as const;
type AxisKey = (typeof axisKeys)[number];

export interface GridOptions {
  /** How many seeds each combination is run with. */
  repeat?: unknown;
  /** Runs without faults and then with each alone, instead of with all at once. */
  eachFault?: boolean;
  /** The default of the key `stagger`. A scenario file gets none, so that it gives the same run as under `run`. */
  staggers?: boolean;
}

/** One line of the table. */
export interface GridCell {
  /** The protocol's name, or its file if another has the same. */
  name: string;
  experiment: Experiment;
  seeds: number[];
}

const maxRuns = 10_000;
/** By default a large cluster makes only this many entries in all, since each may cost 3N messages. */
const usualEntries = 2000;
const longestRealRunMs = 10_000;
const protocolGroups = {
  all: protocolCatalogue.filter(({ flaw }) => !flaw).map(({ protocol }) => protocol.name),
  timed: timedCatalogue.map(({ protocol }) => protocol.name),
};

/** Every cell is resolved before any is run, so that bad input costs no time. */
export async function resolveGrid(sources: Settings[], options: GridOptions = {}): Promise<GridCell[]> {
  const repeat = located('--repeat', () => readInteger(options.repeat ?? 1, 1, maxRuns));
  const given = [settingsOf({ protocol: 'all', seed: randomInt(1_000_000) }), ...sources];
  const axes = axisKeys.map((key) => axisOf(given, key));
  if (options.eachFault) axes.splice(-1, 0, faultAxis(given));
  const runs = axes.reduce((product, axis) => product * axis.length, repeat);
  if (runs > maxRuns) throw new InputError(`that is ${formatCount(runs)} runs; the limit is ${formatCount(maxRuns)}`);

  const protocols = await protocolsOf(axes[axes.length - 1]);
  // A lock client needs real processes, and the other rows must be measured in the same way.
  const engine = [...protocols.values()].some((protocol) => protocol?.client) ? 'process' : 'sim';
  const fixed = without([settingsOf({ engine }), ...given], axisKeys);
  const loads = axes[0].map(choiceOf);
  const lengthIsGiven = Boolean(lastGiven(given, 'entries') ?? lastGiven(given, 'duration'));
  const combinations = axes.reduce<Settings[][]>(
    (partial, axis) => partial.flatMap((chosen) => axis.map((choice) => [...chosen, choice])),
    [[]],
  );
  const experiments = new Map<string, Experiment>();
  for (const chosen of combinations) {
    const own = forProtocol(fixed, protocols.get(chosen[chosen.length - 1]), [...protocols.values()]);
    const experiment = await resolveCell(forLoad([...own, ...chosen], choiceOf(chosen[0]), loads), options);
    const { scenario } = experiment;
    if (scenario.steps) throw new InputError('a scenario with steps is one exact run; replay it with "mutexlab run"');
    if (!lengthIsGiven) Object.assign(scenario, defaultLength(scenario));
    // An alias or an overlapping range names a cell twice.
    experiments.set(JSON.stringify(scenario), experiment);
  }
  const nameOf = namer([...experiments.values()]);
  return [...experiments.values()].map((experiment) => ({
    name: nameOf(experiment),
    experiment,
    seeds: Array.from({ length: repeat }, (_, index) => (experiment.scenario.seed + index) % (limits.seed + 1)),
  }));
}

/** With a fixed number of random arrivals, the load would fade as the threads finish. A duration keeps it steady. */
function defaultLength({ nodes, rate, engine }: Scenario): Pick<Scenario, 'entries' | 'duration'> {
  const entries = Math.min(scenarioDefaults.entries ?? usualEntries, Math.max(2, Math.round(usualEntries / nodes)));
  if (rate === undefined) return { entries, duration: null };
  const ms = Math.min(Number(((1000 * entries) / rate).toPrecision(2)), engine === 'sim' ? Infinity : longestRealRunMs);
  return { entries: null, duration: formatDuration(ms) };
}

async function resolveCell(sources: Settings[], { staggers }: GridOptions): Promise<Experiment> {
  try {
    const experiment = await resolveExperiment(...sources);
    const { load, stagger, steps, protocol } = experiment.scenario;
    // A teaching mistake is there to be seen, and it shows soonest when all ask at once.
    if (!staggers || load !== 'heavy' || stagger !== undefined || steps || isFlawed(protocol)) return experiment;
    return await resolveExperiment(settingsOf({ stagger: true }), ...sources);
  } catch (error) {
    if (!(error instanceof InputError) || !error.message.includes('unknown message type')) throw error;
    const protocol = choiceOf(sources[sources.length - 1]);
    throw new InputError(`${error.message} That is for ${protocol}; a fault must fit each of --protocols.`);
  }
}

/** The value that one choice on an axis stands for. It is empty if the key was not given. */
function choiceOf({ settings }: Settings): string {
  return String(settings[0]?.value ?? '');
}

/** What each choice of a protocol stands for. A wrong name gives undefined here, and is reported when it is resolved. */
async function protocolsOf(axis: Settings[]): Promise<Map<Settings, LoadedProtocol | undefined>> {
  const protocols = new Map<Settings, LoadedProtocol | undefined>();
  for (const choice of axis) {
    const name = choiceOf(choice);
    const file = resolve(choice.folder, name);
    const load = (): Promise<LoadedProtocol | undefined> =>
      loadProtocol(existsSync(file) ? file : name).catch(() => undefined);
    protocols.set(choice, findBuiltInProtocol(name) ?? (await load()));
  }
  return protocols;
}

/** A row leaves out the params and the patience that only other rows take. What no row takes stays, and is refused. */
function forProtocol(
  sources: Settings[],
  protocol: LoadedProtocol | undefined,
  all: (LoadedProtocol | undefined)[],
): Settings[] {
  const takes = (one: LoadedProtocol | undefined, name: string): boolean =>
    findName(name, Object.keys(one?.params ?? {})) !== undefined;
  const narrowed = (setting: Setting): Setting[] => {
    if (!spells(setting, 'params')) return [setting];
    const params = Object.entries(located(setting.where, () => readParams(setting.value)));
    const kept = params.filter(([name]) => takes(protocol, name) || !all.some((other) => takes(other, name)));
    return kept.length === 0 ? [] : [{ ...setting, value: Object.fromEntries(kept) }];
  };
  const foreign = !protocol?.client && all.some((other) => other?.client) ? ['patience'] : [];
  return without(sources, foreign).map(({ settings, folder }) => ({ settings: settings.flatMap(narrowed), folder }));
}

/** In the same way, a row leaves out the keys that only other loads in the list take. */
function forLoad(sources: Settings[], load: string, all: string[]): Settings[] {
  const takenBy = {
    rate: ['poisson'],
    hot: ['poisson', 'random'],
    stagger: ['heavy'],
    think: ['heavy', 'light', 'random'],
  };
  const foreign = Object.entries(takenBy).flatMap(([key, loads]) =>
    !findName(load, loads) && all.some((other) => findName(other, loads)) ? key : [],
  );
  return without(sources, foreign);
}

function without(sources: Settings[], keys: readonly string[]): Settings[] {
  return sources.map(({ settings, folder }) => ({
    settings: settings.filter((setting) => !keys.some((key) => spells(setting, key))),
    folder,
  }));
}

function spells({ key }: Setting, name: string): boolean {
  return findName(key.normalize('NFKC'), name === 'protocol' ? [name, 'protocols'] : [name]) !== undefined;
}

function lastGiven(sources: Settings[], name: string): { setting: Setting; folder: string } | undefined {
  const given = sources.flatMap(({ settings, folder }) => {
    const [setting, again] = settings.filter((candidate) => spells(candidate, name));
    if (again) throw new InputError(`${again.where}: ${name} is given twice, first at ${setting.where}`);
    return setting === undefined || isEmpty(setting.value) ? [] : [{ setting, folder }];
  });
  return given.at(-1);
}

/** One source of settings for each of the key's values. */
function axisOf(sources: Settings[], key: AxisKey): Settings[] {
  const given = lastGiven(sources, key);
  if (given === undefined) return [settingsOf({})];
  const { setting, folder } = given;
  const values = located(setting.where.startsWith('--') ? setting.where : `${setting.where}: ${setting.key}`, () => {
    const items = [setting.value].flat().flatMap((item) => itemsOf(readText(item ?? ''), folder));
    if (items.length === 0) throw new InputError('the list is empty');
    return items.flatMap((item) => expand(key, item));
  });
  return [...new Set(values)].map((value) => ({ settings: [{ key, value, where: setting.where }], folder }));
}

function itemsOf(text: string, folder: string): string[] {
  const isOneFile = text.startsWith('exec:') || (text.includes(',') && existsSync(resolve(folder, text)));
  return (isOneFile ? [text] : text.split(/[,，]/)).map((item) => item.trim()).filter((item) => item !== '');
}

function expand(key: AxisKey, item: string): unknown[] {
  if (key === 'protocol') return Object.entries(protocolGroups).find(([name]) => findName(item, [name]))?.[1] ?? [item];
  // A latency such as 1ms..5ms is one distribution, and not a range of values.
  if (key === 'load' || key === 'recovery' || key === 'latency') return [item];
  if (key === 'hot') return [findName(item, ['none']) ? null : item];
  const { read } = scenarioKeys[key];
  const range = /^(\d+)\s*(?:\.{2,3}|[-–])\s*(\d+)$/.exec(readWord(item));
  if (range === null) return [read(item)];
  const [first, last] = [Number(read(range[1])), Number(read(range[2]))];
  if (first > last) throw new InputError(`the range ${quote(item)} is empty; write ${last}..${first}`);
  if (last - first >= maxRuns) throw new InputError(`${quote(item)} is more than ${formatCount(maxRuns)} runs`);
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}

function faultAxis(sources: Settings[]): Settings[] {
  const setting = lastGiven(sources, 'faults')?.setting;
  const faults = faultItems(setting?.value).flatMap((value, index) => {
    if (setting === undefined || isNoFault(value)) return [];
    return [{ key: 'faults', value: [value], where: setting.itemsWhere?.[index] ?? setting.where }];
  });
  if (faults.length === 0) throw new InputError('--each-fault needs at least one --fault');
  return [settingsOf({ faults: [] }), ...faults.map((fault) => ({ settings: [fault], folder: '.' }))];
}

function namer(experiments: Experiment[]): (experiment: Experiment) => string {
  const names = [...new Map(experiments.map(({ scenario, protocol }) => [scenario.protocol, protocol.name])).values()];
  return ({ scenario, protocol: { name } }) => {
    const isClear = name === scenario.protocol || (name !== '' && names.indexOf(name) === names.lastIndexOf(name));
    return isClear ? name : isAbsolute(scenario.protocol) ? relative('.', scenario.protocol) : scenario.protocol;
  };
}
