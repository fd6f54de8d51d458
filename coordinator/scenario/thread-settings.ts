// From what the user gave to the full settings of one algorithm. `threads`, `check` and replay all come through here.

import { barriers } from '../../node/memory/algorithms/barriers/catalogue.ts';
import type { Algorithm } from '../../node/memory/algorithms/catalogue.ts';
import { disciplines } from '../../node/memory/core/discipline.ts';
import type { Program, ThreadSettings } from '../../node/memory/core/program.ts';
import type { Fairness } from '../../shared/fairness/fairness-obligations.ts';
import { InputError } from '../../shared/util/errors.ts';
import { counted, listed } from '../../shared/util/format.ts';
import { pickName, quote } from '../../shared/util/name-matching.ts';
import type { Expectations } from '../../shared/verdict.ts';

export interface GivenThreadSettings {
  threads?: number;
  entries?: number | 'forever';
  discipline?: string;
  group?: number;
  barrier?: string;
}

export interface ScriptedStep {
  thread: number;
  crashes: boolean;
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
  if (threads > maxThreads) throw new InputError(`${name} works for at most ${maxThreads} threads, not ${threads}`);
  if (threads < minThreads) throw new InputError(`${name} needs at least ${minThreads} threads, not ${threads}`);

  const entries = algorithm.fixed ? 1 : (chosen.entries ?? usual.entries);
  if (entries === 'forever' && algorithm.finite) {
    throw new InputError(`the work of ${name} has an end, so --entries must be a number`);
  }

  const allowed = algorithm.disciplines ?? disciplines;
  const discipline = pickName('discipline', chosen.discipline ?? allowed[0], disciplines);
  if (!allowed.includes(discipline)) {
    throw new InputError(`${name} is written for the disciplines ${listed(allowed)}, not for ${discipline}`);
  }

  const barrierNames = barriers.map((barrier) => barrier.name);
  const settings: ThreadSettings = {
    threads,
    entries: entries === 'forever' ? Infinity : entries,
    discipline,
    group: chosen.group ?? 2,
    barrier: pickName('barrier', chosen.barrier ?? barrierNames[0], barrierNames),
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
  return { algorithm: algorithm.name, threads: settings.threads, ...Object.fromEntries(used) };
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

/** In a saved step, these words are grammar and not prose: "t1 is terminated" kills that thread. */
export const terminationWords = 'is terminated';

/** A step is a thread, such as "t0". Other words after it are only for the reader. */
export function parseThreadStep(text: string): Omit<ScriptedStep, 'where'> {
  const thread = /^t?(\d{1,3})(\s|$)/i.exec(text)?.[1];
  if (thread === undefined) throw new InputError(`a step begins with a thread such as t0, but found ${quote(text)}`);
  return { thread: Number(thread), crashes: text.endsWith(terminationWords) };
}
