// `check` for programs.

import { InputError, NoVerdictError } from '../../shared/util/errors.ts';
import type { BatchResult } from '../batch/batch-result.ts';
import type { BatchLimits } from '../batch/check-batch.ts';
import { checkBatch, isBatch } from '../batch/check-batch.ts';
import type { CheckResult } from '../check/check-result.ts';
import { resultOf } from '../check/check-result.ts';
import type { CheckSettings } from '../check/dispatch/check-target.ts';
import { checkTarget } from '../check/dispatch/check-target.ts';
import { loadCheckTarget, machineLimits } from '../scenario/check-target.ts';
import { saveCounterexamples } from '../store/counterexample-file.ts';
import { createOutFolder } from '../store/folder.ts';

/** The flags of `check`, under their names in camel case. */
export interface CheckInput extends CheckSettings, BatchLimits {
  /** The folder for counterexamples; a new one under .mutexlab/runs/ unless given. */
  out?: string;
  /** Ends the search early. What it has not decided by then is `unknown`. */
  signal?: AbortSignal;
}

export async function check(target: string | readonly string[], input: CheckInput): Promise<CheckResult | BatchResult> {
  const { out, signal, timeout, maxMemory, ...settings } = input;
  const targets = [target].flat();
  if (targets.length === 0 || targets.some((name) => typeof name !== 'string')) {
    throw new InputError('check takes a built-in name, a file, a folder, or a list of those');
  }
  if (out !== undefined) createOutFolder(out, 'check', []);
  const isMany = typeof target !== 'string' || isBatch(targets);
  if (isMany || timeout !== undefined || maxMemory !== undefined) {
    const result = await checkBatch(targets, settings, { timeout, maxMemory, out, signal });
    const [row] = result.rows;
    if (isMany) return result;
    if (row.error !== undefined) throw new NoVerdictError(row.error);
    return row;
  }
  const report = await checkTarget(await loadCheckTarget(target, settings), settings, { signal, ...machineLimits });
  return resultOf(report, saveCounterexamples(report.name, report.counterexamples, out));
}
