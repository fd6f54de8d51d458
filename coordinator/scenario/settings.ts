import { resolve } from 'node:path';
import { scenarioKeys } from '../../shared/scenario/keys.ts';
import { InputError } from '../../shared/util/errors.ts';
import { findName, pickName } from '../../shared/util/name-matching.ts';
import { isEmpty, isMapping, located } from '../../shared/util/value-readers.ts';
import { findNamedFile } from '../store/saved-paths.ts';

/** One key as the user wrote it, in a file, a flag or an object. */
export interface Setting {
  key: string;
  value: unknown;
  /** For messages: "run.yaml:3" or "--nodes". */
  where: string;
  /** Where each item of a list stands, if that differs. */
  itemsWhere?: string[];
}

/** One source of settings. Of several, the later wins. */
export interface Settings {
  settings: Setting[];
  /** What the paths in it are relative to. */
  folder: string;
}

export function settingsOf(object: object, where: (key: string) => string = (key) => key): Settings {
  const entries = isMapping(object) ? Object.entries(object) : [];
  return {
    settings: entries.flatMap(([key, value]) => (value === undefined ? [] : [{ key, value, where: where(key) }])),
    folder: process.cwd(),
  };
}

/** A scenario steps through threads if it has the key `algorithm`. Otherwise it is for a cluster. */
export function isThreadScenario({ settings }: Settings): boolean {
  return settings.some(({ key }) => findName(key, ['algorithm']));
}

/** Whether any of the sources gives that key a value. */
export function isGiven(sources: Settings[], name: string): boolean {
  return sources.some(({ settings }) => settings.some(({ key, value }) => findName(key, [name]) && !isEmpty(value)));
}

export interface ChosenSetting extends Setting {
  folder: string;
  /** Whether its source states a `version`, as every file that mutexlab saves does. */
  wasSaved: boolean;
}

export type ChosenSettings<Key extends string> = Partial<Record<Key, ChosenSetting>>;

/** The settings of one source by their proper keys. It refuses an unknown or repeated key, and skips an empty value. */
export function settingsByKey<Key extends string>(
  { settings, folder }: Settings,
  keys: readonly Key[],
): ChosenSettings<Key> {
  // A newer format may have keys that we do not know, so its version is refused first.
  const version = settings.find(({ key, value }) => findName(key, ['version']) && !isEmpty(value));
  if (version) located(placeOf('version', version.where), () => scenarioKeys.version.read(version.value));
  const seen = new Map<Key, string>();
  const chosen: ChosenSettings<Key> = {};
  for (const setting of settings) {
    if (setting.key === '$schema') continue;
    const key = located(setting.where, () => pickName('key', setting.key, keys));
    if (seen.has(key)) throw new InputError(`${setting.where}: ${key} is given twice, first at ${seen.get(key)}`);
    seen.set(key, setting.where);
    if (!isEmpty(setting.value)) chosen[key] = { ...setting, folder, wasSaved: version !== undefined };
  }
  return chosen;
}

/** The absolute path of a file that a setting names, or undefined if there is no such file. */
export function findFile(setting: ChosenSetting | undefined, path: string): string | undefined {
  return findNamedFile(setting?.folder ?? '.', path, setting?.wasSaved ?? false);
}

export function existingFile(setting: ChosenSetting | undefined, path: string): string {
  const file = findFile(setting, path);
  if (file === undefined) throw new InputError(`there is no file ${resolve(setting?.folder ?? '.', path)}`);
  return file;
}

export function placeOf(key: string, where: string | undefined): string {
  if (where === undefined || where === key) return key;
  return where.startsWith('--') ? where : `${where}: ${key}`;
}
