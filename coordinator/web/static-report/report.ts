// A folder of results in, report.html out.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../../shared/util/errors.ts';
import { isMapping } from '../../../shared/util/value-readers.ts';
import type { ThreadReplayResult } from '../../check/threads/replay-result.ts';
import type { RunResult } from '../../judge/result.ts';
import { blameDamage, fileProblem, runFiles, writeProblem } from '../../store/folder.ts';
import { renderPage } from '../html.ts';
import type { ReportData } from '../page-data.ts';
import { comparisonReport } from './comparison-report.ts';
import { runReport } from './run-report.ts';

type Saved = Partial<RunResult & ThreadReplayResult & { rows: RunResult[] }>;

const resultFormat = 1;
const ofRealThreads = 'a run of "threads" keeps no steps to draw; report on a counterexample of "check" instead';

export async function writeReport(folder: string): Promise<{ path: string; warnings: string[] }> {
  try {
    readdirSync(folder);
  } catch (error) {
    const isFile = existsSync(folder) && (error as NodeJS.ErrnoException).code === 'ENOTDIR';
    throw new InputError(`cannot read ${folder}: ${isFile ? 'it is a file; name its folder' : fileProblem(error)}`);
  }
  const report = savedReport(folder) ?? (await (await import('./replayed.ts')).replayedReport(folder));
  return { path: save(folder, report), warnings: report.kind === 'run' ? report.warnings : [] };
}

/** Gives the report's path, or null if there is no run to show. */
export function writeComparisonReport(folder: string, rows: RunResult[]): string | null {
  return rows.length === 0 ? null : save(folder, comparisonReport(rows));
}

function save(folder: string, report: ReportData): string {
  const path = join(folder, 'report.html');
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
    // A result can be had from the trace again, so a damaged one is no obstacle.
    const saved = readResult(path, () => null);
    const isWhole = saved?.properties && saved.messages && saved.explanation && saved.nodes;
    return blaming(join(folder, runFiles.trace), () => runReport(folder, isWhole ? (saved as RunResult) : null));
  }
  const saved = readResult(path, (problem) => {
    throw new InputError(`cannot read ${path}: ${problem}`);
  });
  const { rows, steps } = saved ?? {};
  if (rows?.length === 0) throw new InputError(`${path} holds no finished run`);
  if (steps === undefined && Object((rows?.[0] ?? saved)?.scenario).algorithm) throw new InputError(ofRealThreads);
  if (rows) return blaming(path, () => comparisonReport(rows));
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
