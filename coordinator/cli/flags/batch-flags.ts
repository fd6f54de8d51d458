// The flags of `check` for many files at once, and what they do.

import { writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { type Command, Option } from 'commander';
import { InputError } from '../../../shared/util/errors.ts';
import { batchStatus } from '../../batch/batch-result.ts';
import type { BatchLimits } from '../../batch/check-batch.ts';
import { batchDefaults, checkBatch, isBatch } from '../../batch/check-batch.ts';
import { isFolder } from '../../batch/find-files.ts';
import type { CheckSettings } from '../../check/dispatch/check-target.ts';
import { createOutFolder, writeProblem } from '../../store/folder.ts';
import { formatBatch } from '../../terminal/batch.ts';
import { print, printError, printJson, SearchProgressLine, untilInterrupted } from '../io/output.ts';

export interface BatchFlags extends BatchLimits {
  csv?: boolean;
  junit?: string;
}

export function addBatchFlags(command: Command): Command {
  return command
    .option('--timeout <time>', `with several files, the limit for each (default: ${batchDefaults.timeout})`)
    .option('--max-memory <mb>', `with several files, the limit for each (default: ${batchDefaults.maxMemoryMb})`)
    .addOption(new Option('--csv', 'print one line of CSV for each file').conflicts('json'))
    .option('--junit <file>', 'also write the results as JUnit XML');
}

/** One file is checked as a batch too, if a flag asks for a limit or a format that only a batch has. */
export function wantsBatch(targets: string[], { timeout, maxMemory, csv, junit }: BatchFlags): boolean {
  return isBatch(targets) || (timeout ?? maxMemory ?? csv ?? junit) !== undefined;
}

/** Gives the exit status. */
export async function runBatch(
  targets: string[],
  {
    timeout,
    maxMemory,
    csv,
    junit,
    json,
    out,
    ...settings
  }: BatchFlags & CheckSettings & { json?: boolean; out?: string },
): Promise<number> {
  // A place that cannot be written is refused before the work, and not after it.
  if (out !== undefined) createOutFolder(out, 'check', []);
  if (junit !== undefined) refuseUnwritable(junit);
  const progress = new SearchProgressLine();
  const result = await untilInterrupted((signal) =>
    checkBatch(targets, settings, {
      timeout,
      maxMemory,
      signal,
      out,
      onProgress: (done, total) => progress.show(`${done} of ${total} files checked`),
    }),
  ).finally(() => progress.clear());

  const { batchAsCsv, batchAsJunit } = await import('../../batch/formats.ts');
  if (json) printJson(isBatch(targets) ? result : result.rows[0]);
  else print(csv ? batchAsCsv(result).trimEnd() : formatBatch(result));
  for (const warning of result.warnings) printError(`warning: ${warning}`);
  try {
    if (junit !== undefined) writeFileSync(junit, batchAsJunit(result));
  } catch (error) {
    throw writeProblem(junit ?? '', error);
  }
  return batchStatus(result);
}

function refuseUnwritable(file: string): void {
  if (file === '' || isFolder(file)) throw new InputError('--junit needs the name of a file');
  createOutFolder(dirname(file), 'check', []);
}
