// From what the user gave to the full settings of one algorithm. `threads`, `check` and replay all come through here.
import { barriers } from '../../node/memory/barriers/catalogue.ts';
import { type Algorithm, algorithmNames, findAlgorithm } from '../../node/memory/catalogue.ts';
import { disciplines } from '../../node/memory/monitors/discipline.ts';
import type { Program, Settings } from '../../node/memory/program.ts';
import { InputError } from '../../shared/errors.ts';
import { pickName, unknownName } from '../../shared/names.ts';
import { counted, listed } from '../../shared/words.ts';
import { given, readCount } from '../cli/flags.ts';
import { refuseMisplaced } from '../misplaced.ts';

export interface Given {
  threads?: number;
  entries?: number | 'forever';
  discipline?: string;
  group?: number;
  barrier?: string;
}

export interface ThreadFlags {
  threads?: string;
  discipline?: string;
  group?: string;
  barrier?: string;
}

const mostThreads = 64;

export function readThreadFlags({ threads, discipline, group, barrier }: ThreadFlags): Given {
  return {
    threads: given(threads, (text) => readCount('--threads', text, mostThreads)),
    group: given(group, (text) => readCount('--group', text, mostThreads)),
    discipline,
    barrier,
  };
}

export function algorithmNamed(name: string): Algorithm {
  const algorithm = findAlgorithm(name);
  if (algorithm !== undefined) return algorithm;
  refuseMisplaced(name, 'algorithm');
  throw unknownName('algorithm', name, algorithmNames);
}

export const optionalSettings = ['entries', 'discipline', 'group', 'barrier'] as const;

/** Which of the optional settings mean anything to the algorithm. */
export function takes(algorithm: Algorithm, key: (typeof optionalSettings)[number]): boolean {
  if (key === 'entries') return !algorithm.fixed;
  return key === 'discipline' ? algorithm.disciplines !== undefined : algorithm.takes === key;
}

export function resolveSettings(
  algorithm: Algorithm,
  chosen: Given,
  usual: { threads: number; entries: number | 'forever' },
): Settings {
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
  const settings: Settings = {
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
export function settingsDocument(algorithm: Algorithm, settings: Settings): Given & { algorithm: string } {
  const values = { ...settings, entries: settings.entries === Infinity ? 'forever' : settings.entries };
  const used = optionalSettings.filter((key) => takes(algorithm, key)).map((key) => [key, values[key]]);
  return { algorithm: algorithm.name, threads: settings.threads, ...Object.fromEntries(used) };
}

export function unitOf({ contest }: Algorithm): [one: string, many: string] {
  return contest ? ['entry', 'entries'] : ['round', 'rounds'];
}

export function describeSettings(algorithm: Algorithm, settings: Settings, upTo = ''): string[] {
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

export function roundsOf(program: Program, settings: Settings, thread: number): number {
  return program.rounds?.(thread) ?? settings.entries;
}

/** "t1", or "t1 (writer)". */
export function threadName(program: Program, thread: number): string {
  return program.role ? `t${thread} (${program.role(thread)})` : `t${thread}`;
}
