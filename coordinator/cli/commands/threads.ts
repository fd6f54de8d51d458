import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../../../shared/util/errors.ts';
import { located, readInteger } from '../../../shared/util/value-readers.ts';
import { algorithmAt } from '../../scenario/thread-scenario.ts';
import {
  type GivenThreadSettings,
  optionalSettings,
  type RawThreadSettings,
  readThreadSettings,
  takes,
} from '../../scenario/thread-settings.ts';
import { createOutFolder, runFiles, saveJson } from '../../store/folder.ts';
import { formatThreadsComparison, formatThreadsRun, type ThreadsRow } from '../../terminal/threads-result.ts';
import { runThreads, settingsToRun } from '../../threads/run.ts';
import { WorkerPool } from '../../threads/worker-pool.ts';
import { jsonOption } from '../flags/output-flags.ts';
import { addThreadOptions } from '../flags/thread-flags.ts';
import { exitStatusOfRuns } from '../io/exit-status.ts';
import { ProgressLine, print, printJson, untilInterrupted } from '../io/output.ts';

export function register(program: Command): void {
  const command = program
    .command('threads')
    .description('run a shared-memory algorithm or a classic problem on real worker threads')
    .argument('<name|file...>', 'a name from "mutexlab list", or your own file; several give a comparison');
  addThreadOptions(command)
    .option(
      '--entries <k>',
      'entries or rounds per thread (default: 10000 for locks and barriers, 1 for your own program, else 1000)',
    )
    .option('--memory <sc|tso>', "tso uses plain stores, which wait in the processor's store buffer (default: sc)")
    .option('--out <dir>', 'also save the result there, for "mutexlab report"')
    .addOption(jsonOption())
    .addHelpText(
      'after',
      `
Examples:
  mutexlab threads single-flag
  mutexlab threads mutex fair-mutex ticket bakery --threads 8 --entries 2000
  mutexlab threads bounded-buffer-monitor --discipline urgent
  mutexlab threads philosophers-naive
  mutexlab threads peterson my-lock.ts --memory tso`,
    )
    .action(async (names: string[], flags: ThreadsFlags) => {
      process.exitCode = await runThreadsCommand(names, flags);
    });
}

interface ThreadsFlags extends RawThreadSettings {
  entries?: string;
  out?: string;
  json?: boolean;
}

const maxEntries = 10_000_000;

/** Gives the exit status. */
async function runThreadsCommand(words: string[], flags: ThreadsFlags): Promise<number> {
  const names = words
    .flatMap((word) => (existsSync(word) ? word : word.split(',')))
    .filter((name) => name.trim() !== '');
  if (names.length === 0) throw new InputError('name an algorithm; "mutexlab list" shows them');
  const algorithms = await Promise.all(names.map((name) => algorithmAt(name)));
  const all: GivenThreadSettings = {
    ...readThreadSettings(flags),
    entries:
      flags.entries === undefined ? undefined : located('--entries', () => readInteger(flags.entries, 1, maxEntries)),
  };
  const plans = algorithms.map((algorithm) => {
    // In a comparison, a flag need only mean something to one of the algorithms.
    const forOthers = optionalSettings.filter(
      (key) => !takes(algorithm, key) && algorithms.some((other) => takes(other, key)),
    );
    const own = { ...all, ...Object.fromEntries(forOthers.map((key) => [key, undefined])) };
    return { algorithm, settings: settingsToRun(algorithm, own) };
  });

  const out = flags.out === undefined ? undefined : createOutFolder(flags.out, 'threads');
  const pool = new WorkerPool();
  const progress = new ProgressLine();
  const rows: ThreadsRow[] = [];
  await untilInterrupted(async (signal) => {
    for (const { algorithm, settings } of plans) {
      progress.show(`running ${algorithm.name}`);
      rows.push({ algorithm, settings, result: await runThreads(pool, algorithm, settings, signal) });
      if (signal.aborted) break;
    }
  }).finally(() => {
    progress.clear();
    return pool.close();
  });

  const results = rows.map(({ result }) => result);
  const document = plans.length === 1 ? results[0] : { format: 1, rows: results };
  if (flags.json) printJson(document);
  else print(plans.length === 1 ? formatThreadsRun(rows[0]) : formatThreadsComparison(rows));
  if (out !== undefined) saveJson(join(out, runFiles.result), document);
  return exitStatusOfRuns(results, plans.length);
}
