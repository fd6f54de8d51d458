// A scenario with the key `algorithm`: an exact order of the steps of threads.
import type { Algorithm } from '../../../node/memory/catalogue.ts';
import { InputError } from '../../../shared/errors.ts';
import { findName, pickName, quote } from '../../../shared/names.ts';
import { readExpectations, scenarioKeys } from '../../../shared/scenario/keys.ts';
import { isEmpty, located, readInteger, readWord } from '../../../shared/scenario/values.ts';
import { type Expectations, propertyNames } from '../../../shared/verdict.ts';
import type { Setting, Settings } from '../../scenario/settings.ts';
import { algorithmNamed, type Given } from '../../threads/settings.ts';
import { type Fairness, fairnesses } from '../model.ts';
import { maxCheckedThreads } from './instruction.ts';
import { deathWords } from './story.ts';

export interface ScriptedStep {
  thread: number;
  crashes: boolean;
  where: string;
}

export interface ThreadScenario {
  algorithm: Algorithm;
  sizes: Given;
  fairness: Fairness;
  steps: ScriptedStep[];
  loop: ScriptedStep[];
  expect: Expectations;
}

const keys = [
  'version',
  'algorithm',
  'threads',
  'entries',
  'discipline',
  'group',
  'barrier',
  'fairness',
  'steps',
  'loop',
  'expect',
] as const;
type Key = (typeof keys)[number];

/** Of several sources, the later wins. */
export function readThreadScenario(sources: Settings[]): ThreadScenario {
  const chosen = choose(sources);
  function read<Value>(key: Key, reader: (value: unknown) => Value): Value | undefined {
    const setting = chosen[key];
    return setting && located(setting.where, () => reader(setting.value));
  }
  const algorithm = read('algorithm', (value) => algorithmNamed(readWord(value)));
  if (algorithm === undefined) throw new InputError('algorithm: it needs a name from "mutexlab list"');
  const [steps, loop] = [stepsOf(chosen.steps), stepsOf(chosen.loop)];
  if (steps.length + loop.length === 0) {
    throw new InputError(
      `the scenario has no steps; to run ${algorithm.name} freely, use "mutexlab threads ${algorithm.name}"`,
    );
  }
  const upToThreads = (value: unknown): number => readInteger(value, 1, maxCheckedThreads);
  return {
    algorithm,
    sizes: {
      threads: read('threads', upToThreads),
      entries: read('entries', (value) => findName(readWord(value), ['forever']) ?? readInteger(value, 1, 1_000_000)),
      discipline: read('discipline', readWord),
      group: read('group', upToThreads),
      barrier: read('barrier', readWord),
    },
    fairness: read('fairness', (value) => pickName('fairness', readWord(value), fairnesses)) ?? 'weak',
    steps,
    loop,
    expect: read('expect', (value) => readExpectations(value, propertyNames)) ?? {},
  };
}

function choose(sources: Settings[]): Partial<Record<Key, Setting>> {
  const chosen: Partial<Record<Key, Setting>> = {};
  for (const { settings } of sources) {
    // A newer format's keys are not ours to judge, so its version is what must be refused.
    const version = settings.find(({ key, value }) => findName(key, ['version']) && !isEmpty(value));
    if (version) located(version.where, () => scenarioKeys.version.read(version.value));
    const seen = new Set<Key>();
    for (const setting of settings) {
      if (setting.where.startsWith('--') && !findName(setting.key, keys)) {
        throw new InputError(
          `${setting.where} does not apply: this scenario steps through threads, and starts no cluster`,
        );
      }
      const key = located(setting.where, () => pickName('key', setting.key, keys));
      if (seen.has(key)) throw new InputError(`${setting.where}: ${key} is given twice`);
      seen.add(key);
      if (!isEmpty(setting.value)) chosen[key] = setting;
    }
  }
  return chosen;
}

/** A step is a thread, such as "t0". The words that follow it are for the reader, unless they say that it dies. */
function stepsOf(setting: Setting | undefined): ScriptedStep[] {
  if (setting === undefined) return [];
  if (!Array.isArray(setting.value)) throw new InputError(`${setting.where}: expected a list, such as [t0, t1, t0]`);
  return setting.value.map((item, index) => {
    const where = setting.itemsWhere?.[index] ?? setting.where;
    const text = located(where, () => readWord(item ?? ''));
    const thread = /^t?(\d{1,3})(\s|$)/i.exec(text)?.[1];
    if (thread === undefined)
      throw new InputError(`${where}: a step begins with a thread such as t0, but found ${quote(text)}`);
    return { thread: Number(thread), crashes: text.endsWith(deathWords), where };
  });
}
