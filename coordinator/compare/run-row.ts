import { join } from 'node:path';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import { InputError, NoVerdictError } from '../../shared/util/errors.ts';
import { Judge } from '../judge/judge.ts';
import type { RunResult } from '../judge/result.ts';
import type { LaunchOptions } from '../run/launch.ts';
import { headerOf } from '../run/start-run.ts';
import { createOutFolder, runFiles, saveJson } from '../store/folder.ts';
import { withRelativePaths } from '../store/saved-paths.ts';

/** Runs one experiment. `label` names it in a progress line. */
export type RunOne = (experiment: Experiment, options: LaunchOptions, label: string) => Promise<RunResult>;

/** A run that cannot start or be saved is a row without a verdict, and costs no other row. */
export async function runRow(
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
    saveJson(join(folder, runFiles.replay), withRelativePaths(scenario, folder));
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
