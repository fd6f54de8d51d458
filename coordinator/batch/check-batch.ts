// Checks many files, as many at once as there are cores.

import { availableParallelism, totalmem } from 'node:os';
import { basename, join } from 'node:path';
import { findAlgorithm } from '../../node/memory/algorithms/catalogue.ts';
import { ReaperClient } from '../../node/process/reaper-client.ts';
import { findBuiltInProtocol } from '../../shared/protocols/catalogue.ts';
import { InputError } from '../../shared/util/errors.ts';
import { listed } from '../../shared/util/format.ts';
import { located, readDurationMs, readInteger } from '../../shared/util/value-readers.ts';
import type { CheckReport } from '../check/check-result.ts';
import { resultOf } from '../check/check-result.ts';
import type { CheckSettings } from '../check/dispatch/check-target.ts';
import { saveCounterexamples } from '../store/counterexample-file.ts';
import { createOutFolder } from '../store/folder.ts';
import type { BatchResult, BatchRow, JudgedRow } from './batch-result.ts';
import { verdictOfRow } from './batch-result.ts';
import type { CheckAnswer } from './check-process.ts';
import { checkInProcess } from './check-process.ts';
import { findFiles, isFolder } from './find-files.ts';

export interface BatchLimits {
  /** For each file, such as "30s". */
  timeout?: string;
  /** For each file, in MB. */
  maxMemory?: number | string;
}

export interface BatchOptions extends BatchLimits {
  /** The folder for counterexamples, in which each failing file gets a folder of its own. */
  out?: string;
  signal?: AbortSignal;
  onProgress?(done: number, total: number): void;
}

export const batchDefaults = { timeout: '60s', maxMemoryMb: 2048 };

export function isBatch(targets: readonly string[]): boolean {
  // A built-in name wins over a folder of that name, as it did before folders could be checked.
  const [name] = targets;
  return targets.length !== 1 || (isFolder(name) && !findBuiltInProtocol(name) && !findAlgorithm(name));
}

export async function checkBatch(
  targets: readonly string[],
  settings: CheckSettings,
  options: BatchOptions,
): Promise<BatchResult> {
  const { signal, onProgress } = options;
  const { timeoutMs, memoryMb } = readLimits(options);
  const { files, skipped } = findFiles(targets);
  const machineMb = Math.min(totalmem(), process.constrainedMemory() || Infinity) / 2 ** 20;
  const processes = Math.max(1, Math.min(availableParallelism(), Math.floor(machineMb / memoryMb)));
  const reaper = new ReaperClient();
  const answers: Awaited<ReturnType<typeof checkInProcess>>[] = [];
  const queue = files.entries();
  let done = 0;
  const work = async (): Promise<void> => {
    for (const [index, file] of queue) {
      onProgress?.(done, files.length);
      answers[index] = signal?.aborted
        ? { error: 'The check was interrupted before this file.' }
        : await checkInProcess({ file, settings, memoryMb }, { timeoutMs, reaper, signal });
      done++;
    }
  };
  reaper.open();
  await Promise.all(Array.from({ length: processes }, work)).finally(() => reaper.close());
  refuseBadSettings(answers);

  let folder: string | undefined;
  const rows = answers.map((answer, index): BatchRow => {
    const file = files[index];
    if ('error' in answer) return { format: 1, file, error: answer.error, counterexample: null };
    const found = answer.report.counterexamples;
    if (found.length > 0) folder ??= createOutFolder(options.out, 'check', []);
    const label = `${index + 1}-${basename(file)
      .replace(/[^\p{L}\p{N}]+/gu, '-')
      .slice(0, 40)}`;
    const saved = folder === undefined ? [] : saveCounterexamples(label, found, join(folder, label));
    return rowOf(file, answer.report, saved, answer.limit);
  });
  const warnings = skipped.length === 0 ? [] : [`Not checked: ${listed(skipped)}.`];
  return { format: 1, rows, warnings };
}

function readLimits({ timeout = batchDefaults.timeout, maxMemory = batchDefaults.maxMemoryMb }: BatchLimits): {
  timeoutMs: number;
  memoryMb: number;
} {
  const timeoutMs = located('--timeout', () => readDurationMs(timeout));
  if (timeoutMs === 0) throw new InputError('--timeout: it must be longer than 0');
  return { timeoutMs, memoryMb: located('--max-memory', () => readInteger(maxMemory, 128, 1_000_000)) };
}

/** If every file that loaded refused the flags in the same words, then the flags are at fault. */
function refuseBadSettings(answers: CheckAnswer[]): void {
  const loaded = answers.filter((answer) => 'report' in answer || answer.refusedSettings);
  const [error, ...others] = new Set(loaded.map((answer) => ('error' in answer ? answer.error : undefined)));
  if (error !== undefined && others.length === 0 && (loaded.length > 1 || answers.length === 1))
    throw new InputError(error);
}

/** A violation stands however the search ended. */
function rowOf(file: string, report: CheckReport, saved: string[], limit: string | undefined): BatchRow {
  const row: JudgedRow = { file, ...resultOf(report, saved) };
  const error = verdictOfRow(row) === 'unknown' ? (report.failure ?? limit) : undefined;
  return error === undefined ? row : { format: 1, file, error, counterexample: row.counterexample };
}
