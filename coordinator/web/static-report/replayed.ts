// A folder that holds a counterexample, or a comparison's simulated run, has no trace. Replaying it makes one.

import { existsSync, mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError } from '../../../shared/util/errors.ts';
import { replay } from '../../check/threads/replay.ts';
import { runExperiment } from '../../run/launch.ts';
import { readScenarioFile } from '../../scenario/file.ts';
import { resolveExperiment } from '../../scenario/resolve.ts';
import { isThreadScenario } from '../../scenario/settings.ts';
import { readThreadScenario } from '../../scenario/thread-scenario.ts';
import { runFiles } from '../../store/folder.ts';
import type { ReportData } from '../page-data.ts';
import { runReport } from './run-report.ts';

export async function replayedReport(folder: string): Promise<ReportData> {
  const latestFirst = readdirSync(folder)
    .filter((name) => /^counterexample(-\d+)?\.yaml$/.test(name))
    .map((name) => join(folder, name))
    .sort((a, b) => statSync(b).mtimeMs - statSync(a).mtimeMs);
  const path = latestFirst.at(0) ?? join(folder, runFiles.replay);
  if (!existsSync(path)) throw new InputError(`${folder} holds no run, comparison or counterexample`);

  const source = readScenarioFile(path);
  if (isThreadScenario(source)) {
    return { kind: 'threads', ...replay(readThreadScenario([source])) };
  }
  const experiment = await resolveExperiment(source);
  if (latestFirst.length === 0 && experiment.scenario.engine !== 'sim') {
    throw new InputError(`${folder} holds no trace, and only a simulated run can be made again just as it was`);
  }
  const out = mkdtempSync(join(tmpdir(), 'mutexlab-'));
  try {
    return runReport(out, { ...(await runExperiment(experiment, { out })), out: null });
  } finally {
    rmSync(out, { recursive: true, force: true });
  }
}
