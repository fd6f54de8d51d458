// Runs a grid's cells one after another, so that real clusters never compete for the cores.

import { join } from 'node:path';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import { InputError, NoVerdictError } from '../../shared/util/errors.ts';
import { exitStatus, exitStatusOf } from '../../shared/verdict.ts';
import { Judge } from '../judge/judge.ts';
import type { RunResult } from '../judge/result.ts';
import type { LaunchOptions } from '../run/launch.ts';
import { runExperiment } from '../run/launch.ts';
import { headerOf } from '../run/start-run.ts';
import { createOutFolder, runFiles, saveJson } from '../store/folder.ts';
import type { GridCell } from './grid.ts';

/** A cell's runs, one for each seed. */
export interface Line {
  name: string;
  runs: RunResult[];
}

export interface Comparison {
  lines: Line[];
  /** How many runs an interruption left out. */
  missing: number;
}

/** What `compare --json` prints and its `result.json` holds. The runs of one cell are neighbours. */
export interface ComparisonDocument {
  format: 1;
  rows: RunResult[];
}

export function documentOf({ lines }: Comparison): ComparisonDocument {
  return { format: 1, rows: lines.flatMap(({ runs }) => runs) };
}

export function comparisonStatus(comparison: Comparison): number {
  const lacksVerdict = ({ properties }: RunResult): boolean => exitStatusOf(properties) === exitStatus.noVerdict;
  return comparison.missing > 0 || documentOf(comparison).rows.some(lacksVerdict)
    ? exitStatus.noVerdict
    : exitStatus.holds;
}

/** The folders that the runs will take, in their order. */
export function runFolders(cells: GridCell[]): string[] {
  const labels = cells.flatMap(({ name, experiment: { scenario }, seeds }) =>
    seeds.map(() => `${name.replace(/[^a-z0-9]+/gi, '-').slice(0, 40)}-${scenario.nodes}-${scenario.load}`),
  );
  return labels.map((label, index) => `${String(index + 1).padStart(String(labels.length).length, '0')}-${label}`);
}

/** Runs one experiment. `label` names it in a progress line. */
export type RunOne = (experiment: Experiment, options: LaunchOptions, label: string) => Promise<RunResult>;

export async function runComparison(
  cells: GridCell[],
  out: string,
  signal?: AbortSignal,
  run: RunOne = runExperiment,
): Promise<Comparison> {
  const folders = runFolders(cells);
  const lines: Line[] = [];
  let done = 0;
  for (const { name, experiment, seeds } of cells) {
    const runs: RunResult[] = [];
    for (const seed of seeds) {
      if (signal?.aborted) break;
      const seeded = { ...experiment, scenario: { ...experiment.scenario, seed } };
      const label = `${done + 1}/${folders.length} ${name}`;
      const result = await runRow(seeded, join(out, folders[done]), label, run, signal);
      if (signal?.aborted && (result.ending === 'interrupted' || result.ending === 'failed')) break;
      runs.push(result);
      done++;
    }
    if (runs.length > 0) lines.push({ name, runs });
  }
  return { lines, missing: folders.length - done };
}

/** A run that cannot start or be saved is a row without a verdict, and costs no other row. */
async function runRow(
  experiment: Experiment,
  folder: string,
  label: string,
  run: RunOne,
  signal?: AbortSignal,
): Promise<RunResult> {
  const { scenario, protocol } = experiment;
  let out: string | null = null;
  try {
    createOutFolder(folder, label);
    saveJson(join(folder, runFiles.replay), scenario);
    out = folder;
    if (scenario.engine !== 'sim') return await run(experiment, { out, signal }, label);
    // A grid's traces would take gigabytes, and a simulated one can be made again from its replay file.
    const result = { ...(await run(experiment, { out: null, signal }, label)), out };
    saveJson(join(out, runFiles.result), result);
    return result;
  } catch (error) {
    if (!(error instanceof NoVerdictError || error instanceof InputError)) throw error;
    const judge = new Judge(headerOf(scenario, protocol));
    const detail = error.message;
    judge.observe({ kind: 'end', node: -1, atUs: 0, ending: 'failed', detail, counter: 0, membershipMessages: 0 });
    return { ...judge.result(out), warnings: [] };
  }
}
