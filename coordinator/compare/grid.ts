// Settings in which some keys hold lists, in; one experiment for each combination, out.
import { randomInt } from 'node:crypto';
import { existsSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { protocolCatalogue } from '../../shared/protocols/catalogue.ts';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import { faultItems, isNoFault, scenarioDefaults, scenarioKeys } from '../../shared/scenario/keys.ts';
import { InputError } from '../../shared/util/errors.ts';
import { formatCount } from '../../shared/util/format.ts';
import { limits } from '../../shared/util/limits.ts';
import { findName, quote } from '../../shared/util/name-matching.ts';
import { isEmpty, located, readInteger, readText, readWord } from '../../shared/util/value-readers.ts';
import { resolveExperiment } from '../scenario/resolve.ts';
import { type Setting, type Settings, settingsOf } from '../scenario/settings.ts';

/** The keys that take a list, the slowest to change first. */
const axisKeys = ['load', 'nodes', 'threads', 'batch', 'recovery', 'protocol'] as const;
type AxisKey = (typeof axisKeys)[number];

export interface GridOptions {
  /** How many seeds each combination is run with. */
  repeat?: unknown;
  /** Runs without faults and then with each alone, instead of with all at once. */
  eachFault?: boolean;
}

/** One line of the table. */
export interface GridCell {
  /** The protocol's name, or its file if another has the same. */
  name: string;
  experiment: Experiment;
  seeds: number[];
}

const maxRuns = 10_000;
/** Unless told otherwise a large cluster shares this many entries, since an entry may cost 3N messages. */
const usualEntries = 2000;
const correctProtocols = protocolCatalogue.filter(({ flaw }) => !flaw).map(({ protocol }) => protocol.name);

/** Every cell is resolved before any is run, so that bad input costs no time. */
export async function resolveGrid(sources: Settings[], options: GridOptions = {}): Promise<GridCell[]> {
  const repeat = located('--repeat', () => readInteger(options.repeat ?? 1, 1, maxRuns));
  const defaults = settingsOf({ engine: 'sim', protocol: 'all', seed: randomInt(1_000_000) });
  const all = [defaults, ...sources];
  const axes = axisKeys.map((key) => axisOf(all, key));
  if (options.eachFault) axes.splice(-1, 0, faultAxis(all));
  const runs = axes.reduce((product, axis) => product * axis.length, repeat);
  if (runs > maxRuns) throw new InputError(`that is ${formatCount(runs)} runs; the limit is ${formatCount(maxRuns)}`);

  const fixed = all.map(({ settings, folder }) => ({
    settings: settings.filter((setting) => !axisKeys.some((key) => spells(setting, key))),
    folder,
  }));
  const lengthIsGiven = Boolean(lastGiven(all, 'entries') ?? lastGiven(all, 'duration'));
  const combinations = axes.reduce<Settings[][]>(
    (partial, axis) => partial.flatMap((chosen) => axis.map((choice) => [...chosen, choice])),
    [[]],
  );
  const experiments = new Map<string, Experiment>();
  for (const chosen of combinations) {
    const experiment = await resolveCell(fixed, chosen);
    const { scenario } = experiment;
    if (scenario.steps) throw new InputError('a scenario with steps is one exact run; replay it with "mutexlab run"');
    if (!lengthIsGiven) scenario.entries = defaultEntries(scenario.nodes);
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

function defaultEntries(nodes: number): number {
  return Math.min(scenarioDefaults.entries ?? usualEntries, Math.max(2, Math.round(usualEntries / nodes)));
}

async function resolveCell(fixed: Settings[], chosen: Settings[]): Promise<Experiment> {
  try {
    return await resolveExperiment(...fixed, ...chosen);
  } catch (error) {
    if (!(error instanceof InputError) || !error.message.includes('unknown message type')) throw error;
    const protocol = chosen.at(-1)?.settings[0].value;
    throw new InputError(`${error.message} That is for ${protocol}; a fault must fit each of --protocols.`);
  }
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
  const isOneFile = text.includes(',') && existsSync(resolve(folder, text));
  return (isOneFile ? [text] : text.split(/[,，]/)).map((item) => item.trim()).filter((item) => item !== '');
}

function expand(key: AxisKey, item: string): unknown[] {
  if (key === 'protocol') return findName(item, ['all']) ? correctProtocols : [item];
  if (key === 'load' || key === 'recovery') return [item];
  const { read } = scenarioKeys[key];
  const range = /^(\d+)\s*(?:\.{2,3}|[-–])\s*(\d+)$/.exec(readWord(item));
  if (range === null) return [read(item)];
  const [first, last] = [read(range[1]), read(range[2])];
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
    return isClear ? name : relative('.', scenario.protocol);
  };
}
