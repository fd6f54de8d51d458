// A counterexample has no trace, and nor has a simulated run of a comparison. Replaying it makes one.

import { existsSync, mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { InputError } from '../../../shared/util/errors.ts';
import { listed } from '../../../shared/util/format.ts';
import { replay } from '../../check/threads/replay.ts';
import type { RunResult } from '../../judge/result.ts';
import { runExperiment } from '../../run/launch.ts';
import { readScenarioFile } from '../../scenario/file.ts';
import { resolveExperiment } from '../../scenario/resolve.ts';
import { isThreadScenario } from '../../scenario/settings.ts';
import { loadThreadScenario } from '../../scenario/thread-scenario.ts';
import { runFiles } from '../../store/folder.ts';
import type { ThreadsReport } from '../page-data.ts';

/** What to do with each kind of replay. The folder of a cluster's trace is removed afterwards. */
export interface ReplayReader<Value> {
  threads(report: ThreadsReport): Value | Promise<Value>;
  cluster(folder: string, result: RunResult): Value | Promise<Value>;
}

/** One search writes all its files within this time. */
const sameSearchMs = 100;

/**
 * The counterexample that a path stands for: the file itself, or the gravest that the latest search left in the folder.
 * A search saves its gravest first. `warnings` names the others.
 */
export function findCounterexample(path: string): { file: string; warnings: string[] } | null {
  if (!existsSync(path)) return null;
  if (!statSync(path).isDirectory()) return /\.ya?ml$/i.test(path) ? { file: path, warnings: [] } : null;
  if (existsSync(join(path, runFiles.trace))) return null;
  const files = readdirSync(path)
    .flatMap((name) => {
      const match = /^counterexample(?:-(\d+))?\.yaml$/.exec(name);
      const file = join(path, name);
      return match ? { file, number: Number(match[1] ?? 1), savedMs: statSync(file).mtimeMs } : [];
    })
    .sort((a, b) => a.number - b.number);
  const latestMs = Math.max(...files.map(({ savedMs }) => savedMs));
  const file = files.find(({ savedMs }) => latestMs - savedMs < sameSearchMs)?.file;
  if (file === undefined) return null;
  const others = files.flatMap((other) => (other.file === file ? [] : basename(other.file)));
  const warning = `This is ${basename(file)}. The folder also holds ${listed(others)}; name a file to choose it.`;
  return { file, warnings: others.length > 0 ? [warning] : [] };
}

export async function withReplay<Value>(file: string, reader: ReplayReader<Value>): Promise<Value> {
  const source = readScenarioFile(file);
  if (isThreadScenario(source))
    return reader.threads({ kind: 'threads', ...replay(await loadThreadScenario([source], { withSource: true })) });
  const experiment = await resolveExperiment(source);
  const { steps, engine } = experiment.scenario;
  if (steps === undefined && engine !== 'sim') {
    throw new InputError(
      `${file} has no trace, and only a counterexample or a simulated run can be made again just as it was`,
    );
  }
  const out = mkdtempSync(join(tmpdir(), 'mutexlab-'));
  try {
    return await reader.cluster(out, { ...(await runExperiment(experiment, { out })), out: null });
  } finally {
    rmSync(out, { recursive: true, force: true });
  }
}
