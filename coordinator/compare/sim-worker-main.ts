// The program of a `SimWorker`. A protocol cannot be sent to a thread, so it is loaded again from the scenario.
import { parentPort } from 'node:worker_threads';
import { runExperiment } from '../run/launch.ts';
import { resolveExperiment } from '../scenario/resolve.ts';
import { settingsOf } from '../scenario/settings.ts';
import { runRow } from './run-row.ts';
import type { SimJob } from './sim-worker.ts';

parentPort?.on('message', async ({ scenario, folder }: SimJob) => {
  const experiment = { ...(await resolveExperiment(settingsOf(scenario))), scenario };
  parentPort?.postMessage(await runRow(experiment, folder, scenario.protocol, runExperiment));
});
parentPort?.postMessage('ready');
