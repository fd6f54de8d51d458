// A live cluster with its dashboard, registered so that a second terminal can find it.
import type { Experiment } from '../../../shared/scenario/experiment.ts';
import { counted } from '../../../shared/util/format.ts';
import type { RunResult } from '../../judge/result.ts';
import { register } from '../../live/registry.ts';
import { Session } from '../../live/session.ts';
import { createOutFolder, fileProblem } from '../../store/folder.ts';
import { isLoopback } from './auth.ts';
import { Dashboard } from './server.ts';

export interface ServeOptions {
  host: string;
  port: number;
  out: string | undefined;
  automatic: boolean;
  /** Gives up the start. Once the cluster is up, its session stops it. */
  signal: AbortSignal;
  notify(text: string): void;
  onUp(session: Session, address: string, out: string): void;
}

/** Resolves when the cluster has stopped and the dashboard is closed. */
export async function serveCluster(experiment: Experiment, options: ServeOptions): Promise<RunResult> {
  const { host, port, automatic, signal, notify } = options;
  const { name, warnings = [] } = experiment.protocol;
  const dashboard = await Dashboard.listen(host, port);
  const { address } = dashboard;
  let withdraw = (): void => {};
  try {
    const description = `${name} on ${counted(experiment.scenario.nodes, 'node')}`;
    withdraw = register({ pid: process.pid, address, folder: process.cwd(), description });
  } catch (error) {
    // A container may have nowhere to write, and its dashboard works without that.
    notify(`warning: fault, heal and status will need --cluster ADDRESS to find this cluster: ${fileProblem(error)}`);
  }
  try {
    const out = createOutFolder(options.out, name);
    const session = await Session.start(experiment, { out, automatic, signal, notify });
    dashboard.show(session);
    for (const warning of warnings) notify(`warning: ${warning}`);
    if (!isLoopback(host)) notify(`warning: the dashboard listens on ${host}, and its traffic is not encrypted`);
    options.onUp(session, address, out);
    return await session.result;
  } finally {
    withdraw();
    await dashboard.close();
  }
}
