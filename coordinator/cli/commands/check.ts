import { writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../../../shared/util/errors.ts';
import { formatCount } from '../../../shared/util/format.ts';
import { exitStatusOf } from '../../../shared/verdict.ts';
import { batchStatus } from '../../batch/batch-result.ts';
import { type BatchLimits, checkBatch, isBatch } from '../../batch/check-batch.ts';
import { isFolder } from '../../batch/find-files.ts';
import { resultOf } from '../../check/check-result.ts';
import { type CheckSettings, checkTarget } from '../../check/dispatch/check-target.ts';
import { loadCheckTarget, machineLimits } from '../../scenario/check-target.ts';
import { saveCounterexamples } from '../../store/counterexample-file.ts';
import { createOutFolder, writeProblem } from '../../store/folder.ts';
import { formatBatch } from '../../terminal/batch.ts';
import { formatCheck } from '../../terminal/check-result.ts';
import { addCheckFlags } from '../flags/check-flags.ts';
import { jsonOption, outOption } from '../flags/output-flags.ts';
import { print, printError, printJson, SearchProgressLine, untilInterrupted } from '../io/output.ts';

export function register(program: Command): void {
  const command = program
    .command('check')
    .description('try every order of events of a protocol, or of an algorithm between threads, at a small size')
    .argument('<name|file|folder...>', 'a name from "mutexlab list", or your own files, or a folder of them');
  addCheckFlags(command)
    .addOption(outOption('where counterexamples go'))
    .addOption(jsonOption())
    .addHelpText(
      'after',
      `
Examples:
  mutexlab check ricart-agrawala-forgetful --nodes 3
  mutexlab check misra --faults drop:1
  mutexlab check lease --max-delay 10ms --max-hold 50ms --find max-pause
  mutexlab check peterson-swapped
  mutexlab check semaphore-if --discipline urgent
  mutexlab check my-protocol.ts --entries forever
  mutexlab check submissions/ --junit results.xml`,
    )
    .action(async (targets: string[], flags: CheckFlags) => {
      process.exitCode = wantsBatch(targets, flags)
        ? await runBatch(targets, flags)
        : await runCheck(targets[0], flags);
    });
}

interface CheckFlags extends CheckSettings, BatchLimits {
  csv?: boolean;
  junit?: string;
  out?: string;
  json?: boolean;
}

/** Gives the exit status. */
async function runCheck(name: string, { out, json, ...settings }: CheckFlags): Promise<number> {
  if (out !== undefined) createOutFolder(out, name, []);
  // The file is loaded before Ctrl-C is caught, so that Ctrl-C still ends a file that hangs while it loads.
  const target = await loadCheckTarget(name, settings);
  const progress = new SearchProgressLine();
  const report = await untilInterrupted((signal) =>
    checkTarget(target, settings, {
      signal,
      ...machineLimits,
      onProgress: ({ states, frontier }) =>
        progress.show(`${formatCount(states)} states, ${formatCount(frontier)} to expand`),
    }),
  ).finally(() => progress.clear());

  const files = saveCounterexamples(report.name, report.counterexamples, out);
  if (json) printJson(resultOf(report, files));
  else print(formatCheck(report, files));
  for (const warning of report.warnings ?? []) printError(`warning: ${warning}`);
  if (report.failure !== undefined) printError(report.failure);
  return exitStatusOf(report.properties);
}

/** One file is checked as a batch too, if a flag asks for a limit or a format that only a batch has. */
function wantsBatch(targets: string[], { timeout, maxMemory, csv, junit }: CheckFlags): boolean {
  return isBatch(targets) || (timeout ?? maxMemory ?? csv ?? junit) !== undefined;
}

/** Gives the exit status. */
async function runBatch(
  targets: string[],
  { timeout, maxMemory, csv, junit, json, out, ...settings }: CheckFlags,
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
  if (junit !== undefined) {
    try {
      writeFileSync(junit, batchAsJunit(result));
    } catch (error) {
      throw writeProblem(junit, error);
    }
  }
  return batchStatus(result);
}

function refuseUnwritable(file: string): void {
  if (file === '' || isFolder(file)) throw new InputError('--junit needs the name of a file');
  createOutFolder(dirname(file), 'check', []);
}
