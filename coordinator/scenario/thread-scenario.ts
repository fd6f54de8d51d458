// A scenario with the key `algorithm`: an exact order of the steps of threads.

import type { Algorithm } from '../../node/memory/algorithms/catalogue.ts';
import { algorithmNames, findAlgorithm } from '../../node/memory/algorithms/catalogue.ts';
import { isAlgorithmFile } from '../../node/memory/core/source.ts';
import { loadAlgorithm } from '../../node/user-code/algorithm-loader.ts';
import { fairnesses } from '../../shared/fairness/fairness-obligations.ts';
import { readExpectations } from '../../shared/scenario/keys.ts';
import { InputError } from '../../shared/util/errors.ts';
import { limits } from '../../shared/util/limits.ts';
import { findName, pickName, unknownName } from '../../shared/util/name-matching.ts';
import { located, readInteger, readWord } from '../../shared/util/value-readers.ts';
import { propertyNames } from '../../shared/verdict.ts';
import { refuseMisplaced } from './argument-hints.ts';
import type { ChosenSettings, Setting, Settings } from './settings.ts';
import { existingFile, settingsByKey } from './settings.ts';
import type { ScriptedStep, ThreadScenario } from './thread-settings.ts';
import { maxBuffer, parseThreadStep, readMemoryModel } from './thread-settings.ts';

const keys = [
  'version',
  'algorithm',
  'threads',
  'entries',
  'discipline',
  'group',
  'barrier',
  'memory',
  'buffer',
  'fairness',
  'steps',
  'loop',
  'expect',
] as const;
type Key = (typeof keys)[number];

/** Of several sources, the later wins. With `withSource`, a built-in algorithm knows the line of each step. */
export async function loadThreadScenario(sources: Settings[], { withSource = false } = {}): Promise<ThreadScenario> {
  const setting = choose(sources).algorithm;
  if (setting === undefined) throw new InputError('algorithm: it needs a name from "mutexlab list", or a file');
  const target = located(setting.where, () => {
    const word = readWord(setting.value);
    return isAlgorithmFile(word) ? existingFile(setting, word) : algorithmNamed(word).name;
  });
  return readThreadScenario(sources, await algorithmAt(target, { withSource }));
}

/** `loaded` must be given if the algorithm is a file. */
export function readThreadScenario(sources: Settings[], loaded?: Algorithm): ThreadScenario {
  const chosen = choose(sources);
  function read<Value>(key: Key, reader: (value: unknown) => Value): Value | undefined {
    const setting = chosen[key];
    return setting && located(setting.where, () => reader(setting.value));
  }
  const algorithm = loaded ?? read('algorithm', (value) => algorithmNamed(readWord(value)));
  if (algorithm === undefined) throw new InputError('algorithm: it needs a name from "mutexlab list"');
  const [steps, loop] = [stepsOf(chosen.steps), stepsOf(chosen.loop)];
  // The initial state itself can violate a property, so a scenario that expects something needs no steps.
  if (steps.length + loop.length === 0 && chosen.expect === undefined) {
    throw new InputError(
      `the scenario has no steps; to run ${algorithm.name} freely, use "mutexlab threads ${algorithm.name}"`,
    );
  }
  const upToThreads = (value: unknown): number => readInteger(value, 1, limits.checkedThreads);
  return {
    algorithm,
    sizes: {
      threads: read('threads', upToThreads),
      entries: read('entries', (value) => findName(readWord(value), ['forever']) ?? readInteger(value, 1, 1_000_000)),
      discipline: read('discipline', readWord),
      group: read('group', upToThreads),
      barrier: read('barrier', readWord),
      memory: read('memory', readMemoryModel),
      buffer: read('buffer', (value) => readInteger(value, 1, maxBuffer)),
    },
    fairness: read('fairness', (value) => pickName('fairness', readWord(value), fairnesses)) ?? 'weak',
    steps,
    loop,
    expect: read('expect', (value) => readExpectations(value, propertyNames)) ?? {},
  };
}

function choose(sources: Settings[]): ChosenSettings<Key> {
  const all = sources.flatMap(({ settings }) => settings);
  const flag = all.find(({ key, where }) => where.startsWith('--') && !findName(key, keys));
  if (flag) {
    throw new InputError(`${flag.where} does not apply: this scenario steps through threads, and starts no cluster`);
  }
  return Object.assign({}, ...sources.map((source) => settingsByKey(source, keys)));
}

function stepsOf(setting: Setting | undefined): ScriptedStep[] {
  if (setting === undefined) return [];
  if (!Array.isArray(setting.value)) throw new InputError(`${setting.where}: expected a list, such as [t0, t1, t0]`);
  return setting.value.map((item, index) => {
    const where = setting.itemsWhere?.[index] ?? setting.where;
    return { ...located(where, () => parseThreadStep(readWord(item ?? ''))), where };
  });
}

/** A built-in algorithm by its name, or a user's by its file. */
export async function algorithmAt(target: string, options?: { withSource: boolean }): Promise<Algorithm> {
  const algorithm = await loadAlgorithm(target, options);
  if (algorithm !== undefined || !isAlgorithmFile(target)) return algorithm ?? algorithmNamed(target);
  const advice = 'A protocol runs with "mutexlab run --protocol", and "mutexlab new NAME --kind lock" writes a lock';
  throw new InputError(`${target} is no thread algorithm, as its default export has no create. ${advice}`);
}

export function algorithmNamed(name: string): Algorithm {
  const algorithm = findAlgorithm(name);
  if (algorithm !== undefined) return algorithm;
  refuseMisplaced(name, 'algorithm');
  throw unknownName('algorithm', name, algorithmNames);
}
