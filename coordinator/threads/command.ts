// The `threads` command: flags in, one result or a comparison printed.

import { join } from 'node:path';
import { InputError } from '../../shared/errors.ts';
import { exitStatus, exitStatusOf } from '../../shared/verdict.ts';
import { given, readCount } from '../cli/flags.ts';
import { ProgressLine, print, printJson, untilInterrupted } from '../cli/output.ts';
import { createOutFolder, runFiles, saveJson } from '../store/folder.ts';
import { Crew } from './crew.ts';
import { formatComparison, formatRun, type Row } from './presentation.ts';
import { runThreads, settingsToRun } from './run.ts';
import { algorithmNamed, type Given, optionalSettings, readThreadFlags, type ThreadFlags, takes } from './settings.ts';

export interface ThreadsFlags extends ThreadFlags {
  entries?: string;
  out?: string;
  json?: boolean;
}

const maxEntries = 10_000_000;

/** Gives the exit status. */
export async function runThreadsCommand(words: string[], flags: ThreadsFlags): Promise<number> {
  const names = words.flatMap((word) => word.split(',')).filter((name) => name.trim() !== '');
  if (names.length === 0) throw new InputError('name an algorithm; "mutexlab list" shows them');
  const algorithms = names.map(algorithmNamed);
  const all: Given = {
    ...readThreadFlags(flags),
    entries: given(flags.entries, (text) => readCount('--entries', text, maxEntries)),
  };
  const plans = algorithms.map((algorithm) => {
    // In a comparison, a flag need only mean something to one of the algorithms.
    const forOthers = optionalSettings.filter(
      (key) => !takes(algorithm, key) && algorithms.some((other) => takes(other, key)),
    );
    const own = { ...all, ...Object.fromEntries(forOthers.map((key) => [key, undefined])) };
    return { algorithm, settings: settingsToRun(algorithm, own) };
  });

  const out = given(flags.out, (folder) => createOutFolder(folder, 'threads'));
  const crew = new Crew();
  const progress = new ProgressLine();
  const rows: Row[] = [];
  await untilInterrupted(async (signal) => {
    for (const { algorithm, settings } of plans) {
      progress.show(`running ${algorithm.name}`);
      rows.push({ algorithm, settings, result: await runThreads(crew, algorithm, settings, signal) });
      if (signal.aborted) break;
    }
  }).finally(() => {
    progress.clear();
    return crew.close();
  });

  const results = rows.map(({ result }) => result);
  const document = plans.length === 1 ? results[0] : { format: 1, rows: results };
  if (flags.json) printJson(document);
  else print(plans.length === 1 ? formatRun(rows[0]) : formatComparison(rows));
  if (out !== undefined) saveJson(join(out, runFiles.result), document);
  const statuses = results.map(({ properties }) => exitStatusOf(properties));
  return statuses.includes(exitStatus.violated) ? exitStatus.violated : Math.max(...statuses);
}
