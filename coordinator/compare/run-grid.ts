// Runs a grid. Simulated rows share the cores. Real clusters run one at a time, so that they never compete for them.

import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import type { RunResult } from '../judge/result.ts';
import { runExperiment } from '../run/launch.ts';
import type { Comparison } from './comparison.ts';
import type { GridCell } from './grid.ts';
import { type RunOne, runRow } from './run-row.ts';
import { SimWorker } from './sim-worker.ts';

export interface GridRunOptions {
  signal?: AbortSignal;
  /** Runs the rows that this thread takes. */
  run?: RunOne;
  /** How many simulated rows may run at once. */
  jobs?: number;
}

interface Row {
  cell: GridCell;
  experiment: Experiment;
  folder: string;
  result?: RunResult;
}

/** A worker takes about this long to start, so a comparison that is over sooner starts none. */
const workersAfterMs = 200;

/** The folders that the runs will take, in their order. */
export function runFolders(cells: GridCell[]): string[] {
  const labels = cells.flatMap(({ name, experiment: { scenario }, seeds }) =>
    seeds.map(() => `${name.replace(/[^a-z0-9]+/gi, '-').slice(0, 40)}-${scenario.nodes}-${scenario.load}`),
  );
  return labels.map((label, index) => `${String(index + 1).padStart(String(labels.length).length, '0')}-${label}`);
}

export async function runComparison(cells: GridCell[], out: string, options: GridRunOptions = {}): Promise<Comparison> {
  const { signal, run = runExperiment, jobs = availableParallelism() } = options;
  const folders = runFolders(cells);
  const rows = cells
    .flatMap((cell) => cell.seeds.map((seed) => ({ cell, scenario: { ...cell.experiment.scenario, seed } })))
    .map(({ cell, scenario }, index): Row => {
      return { cell, experiment: { ...cell.experiment, scenario }, folder: join(out, folders[index]) };
    });
  const queue = [...rows];
  const take = (): Row | undefined => (signal?.aborted ? undefined : queue.shift());

  const runHere = async (): Promise<void> => {
    for (let row = take(); row; row = take()) {
      const label = `${rows.length - queue.length}/${rows.length} ${row.cell.name}`;
      const result = await runRow(row.experiment, row.folder, label, run, signal);
      if (!signal?.aborted || (result.ending !== 'interrupted' && result.ending !== 'failed')) row.result = result;
      // A short simulation never yields, so the workers would get no answer without this.
      await setImmediate();
    }
  };
  const runOn = async (worker: SimWorker): Promise<void> => {
    if (!(await worker.ready)) return;
    for (let row = take(); row; row = take()) {
      row.result = await worker.run({ scenario: row.experiment.scenario, folder: row.folder });
      if (row.result === undefined) return void queue.unshift(row);
    }
  };

  // The user's work is real, and two runs of it at once could disturb each other.
  const canShare = cells.every(({ experiment: { scenario } }) => scenario.engine === 'sim' && scenario.work === null);
  const workers: SimWorker[] = [];
  const helping: Promise<void>[] = [];
  const starting = setTimeout(() => {
    while (canShare && !signal?.aborted && workers.length < Math.min(jobs - 1, queue.length))
      workers.push(new SimWorker());
    helping.push(...workers.map(runOn));
  }, workersAfterMs);
  const stopWorkers = (): Promise<unknown> => Promise.all(workers.map((worker) => worker.stop()));
  signal?.addEventListener('abort', stopWorkers);
  try {
    await runHere();
    clearTimeout(starting);
    await Promise.all(helping);
    // A worker that died has put its row back.
    await runHere();
  } finally {
    clearTimeout(starting);
    signal?.removeEventListener('abort', stopWorkers);
    await stopWorkers();
  }
  const runsByCell = new Map(cells.map((cell): [GridCell, RunResult[]] => [cell, []]));
  for (const { cell, result } of rows) if (result) runsByCell.get(cell)?.push(result);
  const lines = [...runsByCell].flatMap(([{ name }, runs]) => (runs.length === 0 ? [] : { name, runs }));
  return { lines, missing: rows.filter(({ result }) => result === undefined).length };
}
