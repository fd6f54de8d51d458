// From what the user gave to the full settings of one algorithm. `threads`, `check` and replay all come through here.

import { barriers } from '../../node/memory/algorithms/barriers/catalogue.ts';
import type { Algorithm } from '../../node/memory/algorithms/catalogue.ts';
import { refuseSize } from '../../node/memory/algorithms/lock-catalogue.ts';
import { disciplines } from '../../node/memory/core/discipline.ts';
import { memoryModels } from '../../node/memory/core/memory-model.ts';
import type { Program, ThreadSettings } from '../../node/memory/core/program.ts';
import type { Fairness } from '../../shared/fairness/fairness-obligations.ts';
import { InputError } from '../../shared/util/errors.ts';
import { counted, listed } from '../../shared/util/format.ts';
import { pickName, quote } from '../../shared/util/name-matching.ts';
import { located, readInteger, readWord } from '../../shared/util/value-readers.ts';
import type { Expectations } from '../../shared/verdict.ts';

export interface GivenThreadSettings {
  threads?: number;
  entries?: number | 'forever';
  discipline?: string;
  group?: number;
  barrier?: string;
  memory?: string;
  buffer?: number;
}

/** The flags of `check` that apply only to threads. */
export const threadSettingNames = [
  'threads',
  'discipline',
  'group',
  'barrier',
  'memory',
  'buffer',
  'findFences',
] as const;

export type RawThreadSettings = Partial<Record<(typeof threadSettingNames)[number], string | number | boolean>>;

const mostThreads = 64;
const usualBuffer = 4;
export const maxBuffer = 64;

export function readMemoryModel(value: unknown): string {
  return pickName('memory model', readWord(value), memoryModels);
}

export function readThreadSettings(raw: RawThreadSettings): GivenThreadSettings & { findFences?: boolean } {
  function read<Value>(key: keyof RawThreadSettings, reader: (value: unknown) => Value): Value | undefined {
    return raw[key] === undefined ? undefined : located(`--${key}`, () => reader(raw[key]));
  }
  return {
    threads: read('threads', (value) => readInteger(value, 1, mostThreads)),
    discipline: read('discipline', readWord),
    group: read('group', (value) => readInteger(value, 1, mostThreads)),
    barrier: read('barrier', readWord),
    memory: read('memory', readMemoryModel),
    buffer: read('buffer', (value) => readInteger(value, 1, maxBuffer)),
    findFences: Boolean(raw.findFences),
  };
}

export interface ScriptedStep {
  thread: number;
  action: 'step' | 'crash' | 'flush';
  /** The word that a flush writes, if the step names it. */
  word?: string;
  where: string;
}

export interface ThreadScenario {
  algorithm: Algorithm;
  sizes: GivenThreadSettings;
  fairness: Fairness;
  steps: ScriptedStep[];
  loop: ScriptedStep[];
  expect: Expectations;
}

export const optionalSettings = ['entries', 'discipline', 'group', 'barrier'] as const;

/** Which of the optional settings mean anything to the algorithm. */
export function takes(algorithm: Algorithm, key: (typeof optionalSettings)[number]): boolean {
  if (key === 'entries') return !algorithm.fixed;
  return key === 'discipline' ? algorithm.disciplines !== undefined : algorithm.takes === key;
}

export function resolveSettings(
  algorithm: Algorithm,
  chosen: GivenThreadSettings,
  usual: { threads: number; entries: number | 'forever' },
): ThreadSettings {
  const { name, minThreads = 1, maxThreads = Infinity } = algorithm;
  const useless = optionalSettings.find((key) => chosen[key] !== undefined && !takes(algorithm, key));
  if (useless !== undefined) throw new InputError(`${name} takes no --${useless}`);

  const threads = chosen.threads ?? Math.min(Math.max(usual.threads, minThreads), maxThreads);
  refuseSize(algorithm, threads);

  const entries = algorithm.fixed ? 1 : (chosen.entries ?? usual.entries);
  if (entries === 'forever' && algorithm.finite) {
    throw new InputError(`the work of ${name} has an end, so --entries must be a number`);
  }

  const allowed = algorithm.disciplines ?? disciplines;
  const discipline = pickName('discipline', chosen.discipline ?? allowed[0], disciplines);
  if (!allowed.includes(discipline)) {
    throw new InputError(`${name} is written for the disciplines ${listed(allowed)}, not for ${discipline}`);
  }

  const memory = pickName('memory model', chosen.memory ?? 'sc', memoryModels);
  if (memory === 'sc' && chosen.buffer !== undefined) throw new InputError('--buffer needs --memory tso or pso');

  const barrierNames = barriers.map((barrier) => barrier.name);
  const settings: ThreadSettings = {
    threads,
    entries: entries === 'forever' ? Infinity : entries,
    discipline,
    group: chosen.group ?? 2,
    barrier: pickName('barrier', chosen.barrier ?? barrierNames[0], barrierNames),
    memory,
    buffer: chosen.buffer ?? usualBuffer,
  };
  const refusal = algorithm.refuses?.(settings);
  if (refusal !== undefined) throw new InputError(`${name}: ${refusal}`);
  return settings;
}

/** The settings that matter, as they stand in a file or a result. */
export function settingsDocument(
  algorithm: Algorithm,
  settings: ThreadSettings,
): GivenThreadSettings & { algorithm: string } {
  const values = { ...settings, entries: settings.entries === Infinity ? 'forever' : settings.entries };
  const used = optionalSettings.filter((key) => takes(algorithm, key)).map((key) => [key, values[key]]);
  const { threads, memory, buffer } = settings;
  return {
    algorithm: algorithm.path ?? algorithm.name,
    threads,
    ...Object.fromEntries(used),
    ...(memory !== 'sc' && { memory }),
    ...(buffer !== usualBuffer && { buffer }),
  };
}

export function unitOf({ hasEntryProtocol }: Algorithm): [one: string, many: string] {
  return hasEntryProtocol ? ['entry', 'entries'] : ['round', 'rounds'];
}

export function describeSettings(algorithm: Algorithm, settings: ThreadSettings, upTo = ''): string[] {
  const { threads, entries, discipline, group, barrier } = settings;
  const [one, many] = unitOf(algorithm);
  const each = entries === Infinity ? `any number of ${many}` : `${upTo}${counted(entries, one, many)} each`;
  const words = {
    entries: algorithm.speedUp ? `order ${entries}` : each,
    discipline: `discipline ${discipline}`,
    group: `groups of ${group}`,
    barrier,
  };
  return [
    counted(threads, 'thread'),
    ...optionalSettings.filter((key) => takes(algorithm, key)).map((key) => words[key]),
  ];
}

export function roundsOf(program: Program, settings: ThreadSettings, thread: number): number {
  return program.rounds?.(thread) ?? settings.entries;
}

/** "t1", or "t1 (writer)". */
export function threadName(program: Program, thread: number): string {
  return program.role ? `t${thread} (${program.role(thread)})` : `t${thread}`;
}

// A saved step is a thread, such as "t0", and perhaps its role in brackets. If one of these phrases comes next, it says
// what kind of step this is. All other words are only for the reader.
export const terminationWords = 'is terminated';
export const flushWord = 'flushes';

const stepGrammar = new RegExp(
  `^t?(?<thread>\\d{1,3})(?:$|\\s+(?:\\(.*?\\) )?(?:(?<crash>${terminationWords})|(?<flush>${flushWord})(?: (?<word>.+?)(?: = |$))?)?)`,
  'i',
);

export function parseThreadStep(text: string): Omit<ScriptedStep, 'where'> {
  const { thread, crash, flush, word } = stepGrammar.exec(text)?.groups ?? {};
  if (thread === undefined) throw new InputError(`a step begins with a thread such as t0, but found ${quote(text)}`);
  return { thread: Number(thread), action: crash ? 'crash' : flush ? 'flush' : 'step', word };
}
