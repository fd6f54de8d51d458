import type { Command } from 'commander';
import { formatCount } from '../../../shared/util/format.ts';
import { exitStatusOf } from '../../../shared/verdict.ts';
import { resultOf } from '../../check/check-result.ts';
import { type CheckSettings, checkTarget } from '../../check/dispatch/check-target.ts';
import { loadCheckTarget, machineLimits } from '../../scenario/check-target.ts';
import { saveCounterexamples } from '../../store/counterexample-file.ts';
import { createOutFolder } from '../../store/folder.ts';
import { formatCheck } from '../../terminal/check-result.ts';
import { addBatchFlags, type BatchFlags, runBatch, wantsBatch } from '../flags/batch-flags.ts';
import { addCheckFlags } from '../flags/check-flags.ts';
import { print, printError, printJson, SearchProgressLine, untilInterrupted } from '../io/output.ts';

export function register(program: Command): void {
  const command = program
    .command('check')
    .description('try every interleaving of a protocol or of a shared-memory algorithm')
    .argument('<name|file|folder...>', 'a name from "mutexlab list", or your own files, or a folder of them');
  addBatchFlags(addCheckFlags(command))
    .option('--out <dir>', 'where counterexamples go (default: a new folder under .mutexlab/runs/)')
    .option('--json', 'print one JSON document')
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

interface CheckFlags extends CheckSettings, BatchFlags {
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
