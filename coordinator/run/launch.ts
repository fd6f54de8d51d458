// A run under Node: on the engine that its scenario names, with its trace and results saved in a folder.

import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import { createEngine } from '../engines/create-engine.ts';
import type { RunResult } from '../judge/result.ts';
import { runFiles, saveJson, saveReplay } from '../store/folder.ts';
import type { TraceLimit } from '../store/trace-file.ts';
import { TraceWriter } from '../store/trace-file.ts';
import type { Run, StartOptions } from './start-run.ts';
import { headerOf, startRun } from './start-run.ts';

export interface LaunchOptions extends Partial<Omit<StartOptions, 'sink'>> {
  /** An existing folder. With null nothing is saved, which only `sim` can do. */
  out: string | null;
  /** Ends the saved trace at about this size, and calls `reached`. The judge goes on. */
  traceLimit?: TraceLimit;
}

export async function runExperiment(experiment: Experiment, options: LaunchOptions): Promise<RunResult> {
  return (await launchRun(experiment, options)).result;
}

/** Resolves once the workload has begun. The run's `result` resolves once the results are saved. */
export async function launchRun(experiment: Experiment, options: LaunchOptions): Promise<Run> {
  const { scenario, protocol } = experiment;
  const { out, traceLimit } = options;
  if (out === null) return startRun(experiment, { createEngine, ...options });
  const sink = new TraceWriter(out, headerOf(scenario, protocol), traceLimit);
  const start = async (): Promise<Run> => {
    // It is saved first, so that a run can be replayed even if the coordinator is killed.
    saveReplay(out, scenario);
    return startRun(experiment, { createEngine, ...options, sink });
  };
  const run = await start().catch((error: unknown) => {
    // Nothing ran, so the folder stays free for the next try.
    for (const name of [runFiles.trace, runFiles.replay]) rmSync(join(out, name), { force: true });
    throw error;
  });
  const save = (result: RunResult): RunResult => {
    saveJson(join(out, runFiles.result), result);
    return result;
  };
  return { ...run, result: run.result.then(save) };
}
