import { existsSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { isProtocolFile } from '../../../shared/protocols/catalogue.ts';
import { scenarioDefaults, scenarioKeyNames, scenarioKeys } from '../../../shared/scenario/keys.ts';
import type { Scenario } from '../../../shared/scenario/scenario.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { quote } from '../../../shared/util/name-matching.ts';
import { type Settings, settingsOf } from '../../scenario/settings.ts';
import { quoteFaults } from '../io/advice.ts';

type Key = keyof Scenario;
export type ScenarioFlags = Partial<Record<Exclude<Key, 'faults' | 'params'> | 'fault' | 'param', string | string[]>>;

const repeatable: readonly Key[] = ['faults', 'expect', 'params'];
/** `--version` is the program's own, and steps belong in a file. */
const flagKeys = scenarioKeyNames.filter((key) => key !== 'version' && key !== 'steps');

/** Each heading of the help begins at this key, and lasts until the next heading. */
const headings: Partial<Record<Key, string>> = {
  protocol: 'The cluster:',
  entries: 'The workload:',
  recovery: 'Faults and verdicts:',
};

/** A flag that gives one item of a list has a singular name. */
function attributeOf(key: string): keyof ScenarioFlags {
  return (key === 'faults' || key === 'params' ? key.slice(0, -1) : key) as keyof ScenarioFlags;
}

function flagOf(key: string): string {
  return `--${attributeOf(key).replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** A flag for each key of a scenario. A command passes the keys that it declares itself, and its own defaults. */
export function addScenarioFlags(command: Command, except: readonly Key[] = [], own: Partial<Scenario> = {}): Command {
  const defaults: Partial<Scenario> = { ...scenarioDefaults, ...own };
  for (const key of flagKeys) {
    if (headings[key] !== undefined) command.optionsGroup(headings[key]);
    if (except.includes(key)) continue;
    const { about, argument } = scenarioKeys[key];
    const preset = defaults[key];
    const repeats = repeatable.includes(key);
    const note = repeats ? '; may be repeated' : preset === undefined || preset === null ? '' : ` (default: ${preset})`;
    const value = argument === 'true|false' ? `[${argument}]` : `<${argument}>`;
    const option = new Option(`${flagOf(key)} ${value}`, about + note);
    command.addOption(repeats ? option.argParser((item, items: string[] = []) => [...items, item]) : option);
  }
  return command.addOption(new Option('--no-fencing').hideHelp()).optionsGroup('Options:');
}

/** For flags that mean less in this command than in `run`. Null leaves one out of the help. */
export function redescribe(command: Command, descriptions: Partial<Record<Key, string | null>>): void {
  for (const option of command.options) {
    const description = descriptions[option.attributeName() as Key];
    if (description === null) option.hideHelp();
    else if (description !== undefined) option.description = description;
  }
}

/** The file's settings, if there is a file, and then the flags', which win. */
export async function scenarioSources(file: string | undefined, flags: ScenarioFlags): Promise<Settings[]> {
  const given = Object.fromEntries(flagKeys.map((key) => [key, flags[attributeOf(key)]]));
  const fromFile = file === undefined ? [] : [await readArgument(file, flags)];
  return [...fromFile, settingsOf(given, flagOf)];
}

async function readArgument(file: string, flags: ScenarioFlags): Promise<Settings> {
  if (isProtocolFile(file) || !existsSync(file)) {
    if (flags.fault !== undefined && file.includes('='))
      throw new InputError(`${quote(file)} is no file; ${quoteFaults}`);
    (await import('../../scenario/argument-hints.ts')).refuseMisplaced(file, 'scenario');
  }
  return (await import('../../scenario/file.ts')).readScenarioFile(file);
}
