import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import { InputError } from '../../shared/util/errors.ts';
import { isMapping } from '../../shared/util/value-readers.ts';
import type { RunResult } from '../judge/result.ts';
import { type Cluster, startLiveCluster } from '../live/live-cluster.ts';
import { runExperiment } from '../run/launch.ts';
import { readScenarioFile } from '../scenario/file.ts';
import { resolveExperiment } from '../scenario/resolve.ts';
import { settingsOf } from '../scenario/settings.ts';
import { createOutFolder } from '../store/folder.ts';

export interface RunOptions {
  /** A folder in which to keep the trace, the logs and the result. Without it nothing is kept. */
  out?: string;
  /** Ends the run early, with the result so far. */
  signal?: AbortSignal;
}

type Notify = (text: string) => void;

/** Real nodes need a folder even when the caller wants nothing kept. */
interface Folder {
  out: string | null;
  /** Removes a temporary folder. */
  discard(): void;
  isKept: boolean;
}

export async function runScenario(
  input: object | string,
  { out, signal }: RunOptions,
  notify: Notify,
): Promise<RunResult> {
  const experiment = await resolveInput(input);
  const folder = folderFor(experiment, out);
  return concluded(runExperiment(experiment, { out: folder.out, signal, notify }), folder);
}

export async function startCluster(
  input: object | string,
  { out, signal }: RunOptions,
  notify: Notify,
): Promise<Cluster> {
  const experiment = await resolveInput(input);
  if (experiment.scenario.engine === 'sim') {
    throw new InputError('simulated time cannot wait for your calls; use runScenario, or the process engine');
  }
  const folder = folderFor(experiment, out);
  const cluster = await startLiveCluster(experiment, { out: folder.out, signal, notify }).catch((error: unknown) => {
    folder.discard();
    throw error;
  });
  return {
    request: (node, thread) => cluster.request(node, thread),
    fault: (fault) => cluster.fault(fault),
    heal: () => cluster.heal(),
    status: () => cluster.status(),
    stop: () => concluded(cluster.stop(), folder),
  };
}

function resolveInput(input: object | string): Promise<Experiment> {
  if (typeof input === 'string') return resolveExperiment(readScenarioFile(input));
  if (!isMapping(input)) throw new InputError('a scenario is an object, or the path of a file');
  return resolveExperiment(settingsOf(input));
}

function folderFor({ scenario, protocol }: Experiment, chosen: string | undefined): Folder {
  if (chosen !== undefined) return { out: createOutFolder(chosen, protocol.name), discard: () => {}, isKept: true };
  if (scenario.engine === 'sim') return { out: null, discard: () => {}, isKept: false };
  const out = mkdtempSync(join(tmpdir(), 'mutexlab-'));
  return { out, discard: () => rmSync(out, { recursive: true, force: true }), isKept: false };
}

async function concluded(running: Promise<RunResult>, folder: Folder): Promise<RunResult> {
  const result = await running.finally(folder.discard);
  return folder.isKept ? result : { ...result, out: null };
}
