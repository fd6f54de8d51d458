// Reads a folder of results, and writes its report.html.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { InputError } from '../../../shared/util/errors.ts';
import { isMapping } from '../../../shared/util/value-readers.ts';
import type { ThreadReplayResult } from '../../check/threads/replay-result.ts';
import type { RunResult } from '../../judge/result.ts';
import { blameDamage, fileProblem, replayCommand, runFiles, writeProblem } from '../../store/folder.ts';
import { SavedTrace } from '../../store/trace-file.ts';
import type { ThreadsResult } from '../../threads/result.ts';
import { renderPage } from '../html.ts';
import type { ReportData } from '../page-data.ts';
import { comparisonReport } from '../report-data/comparison-report.ts';
import { runReport } from '../report-data/run-report.ts';
import { findCounterexample, withReplay } from './replayed.ts';

type Saved = Partial<RunResult & ThreadReplayResult & { rows: RunResult[] }>;

const reportFile = 'report.html';
const resultFormat = 1;

/** `path` is a folder of results, or one counterexample's file, whose report then takes that file's name. */
export async function writeReport(path: string): Promise<{ path: string; warnings: string[] }> {
  const { report, warnings } = await readReport(path);
  const isFile = findCounterexample(path)?.file === path;
  const target = isFile ? join(dirname(path), basename(path).replace(/\w+$/, 'html')) : join(path, reportFile);
  return { path: save(target, report), warnings };
}

export async function readReport(path: string): Promise<{ report: ReportData; warnings: string[] }> {
  const counterexample = findCounterexample(path);
  const report = counterexample ? await replayedReport(counterexample.file) : await folderReport(path);
  return { report, warnings: [...(counterexample?.warnings ?? []), ...(report.kind === 'run' ? report.warnings : [])] };
}

function replayedReport(file: string): Promise<ReportData> {
  return withReplay<ReportData>(file, {
    threads: (report) => report,
    cluster: (folder, result) => runReport(new SavedTrace(folder), result),
  });
}

async function folderReport(folder: string): Promise<ReportData> {
  try {
    readdirSync(folder);
  } catch (error) {
    const isFile = existsSync(folder) && (error as NodeJS.ErrnoException).code === 'ENOTDIR';
    throw new InputError(`cannot read ${folder}: ${isFile ? 'it is a file; name its folder' : fileProblem(error)}`);
  }
  const report = savedReport(folder);
  if (report) return report;
  if (existsSync(join(folder, runFiles.replay))) return replayedReport(join(folder, runFiles.replay));
  throw new InputError(`${folder} holds no run, comparison or counterexample`);
}

/** Gives the report's path, or null if there is no run to show. */
export function writeComparisonReport(folder: string, rows: RunResult[]): string | null {
  return rows.length === 0 ? null : save(join(folder, reportFile), comparisonReport(rows, replayCommand));
}

function save(path: string, report: ReportData): string {
  const page = renderPage(report);
  try {
    writeFileSync(path, page);
  } catch (error) {
    throw writeProblem(path, error);
  }
  return path;
}

function savedReport(folder: string): ReportData | null {
  const path = join(folder, runFiles.result);
  if (existsSync(join(folder, runFiles.trace))) {
    // The result can be computed from the trace again, so a damaged one is ignored.
    const saved = readResult(path, () => null);
    const isWhole = saved?.properties && saved.messages && saved.explanation && saved.nodes;
    return blaming(join(folder, runFiles.trace), () =>
      runReport(new SavedTrace(folder), isWhole ? (saved as RunResult) : null),
    );
  }
  const saved = readResult(path, (problem) => {
    throw new InputError(`cannot read ${path}: ${problem}`);
  });
  const { rows, steps } = saved ?? {};
  if (rows?.length === 0) throw new InputError(`${path} holds no finished run`);
  if (steps === undefined && Object((rows?.[0] ?? saved)?.scenario).algorithm) {
    return { kind: 'thread-runs', runs: (rows ?? [saved]) as unknown as ThreadsResult[] };
  }
  if (rows) return blaming(path, () => comparisonReport(rows, replayCommand));
  if (Array.isArray(steps) && saved?.threads) return { ...(saved as ThreadReplayResult), kind: 'threads' };
  return null;
}

function readResult(path: string, damaged: (problem: string) => null): Saved | null {
  if (!existsSync(path)) return null;
  let saved: unknown;
  try {
    saved = JSON.parse(readFileSync(path, 'utf8'));
  } catch (error) {
    return damaged(error instanceof SyntaxError ? 'it is not JSON' : fileProblem(error));
  }
  if (!isMapping(saved) || typeof saved.format !== 'number') return damaged('it is not a result of mutexlab');
  if (saved.format <= resultFormat) return saved;
  throw new InputError(
    `${path} is in result format ${saved.format}, but this mutexlab reads up to ${resultFormat}; upgrade it`,
  );
}

function blaming(path: string, build: () => ReportData): ReportData {
  try {
    return build();
  } catch (error) {
    throw blameDamage(path, error);
  }
}
