// The `up` command: a cluster and its dashboard, until Ctrl-C.
import { join } from 'node:path';
import { counted } from '../../../shared/words.ts';
import { printError, stopSignals } from '../../cli/output.ts';
import type { RunResult } from '../../judge/result.ts';
import { paint, printable } from '../../report/text.ts';
import type { Experiment } from '../../scenario/resolve.ts';
import { createOutFolder, fileProblem, runFiles, saveJson } from '../../store/folder.ts';
import { isLoopback } from './guard.ts';
import { register } from './registry.ts';
import { Dashboard } from './server.ts';
import { Session, type SessionOptions } from './session.ts';

export interface UpOptions extends Omit<SessionOptions, 'out' | 'signal' | 'notify'> {
  host: string;
  port: number;
  out: string | undefined;
  announce(text: string): void;
}

export async function runLive(
  experiment: Experiment,
  { host, port, announce, ...options }: UpOptions,
): Promise<RunResult> {
  const { name } = experiment.protocol;
  const dashboard = await Dashboard.listen(host, port);
  const withdraw = tryToRegister(dashboard.address, `${name} on ${counted(experiment.scenario.nodes, 'node')}`);
  const launch = new AbortController();
  let stop = (): void => launch.abort();
  let interrupt = stop;
  const onSignal = (signal: NodeJS.Signals): void => (signal === 'SIGINT' ? interrupt() : stop());
  for (const signal of stopSignals) process.on(signal, onSignal);
  try {
    const out = createOutFolder(options.out, name);
    const session = await Session.start(experiment, { ...options, out, signal: launch.signal, notify: printError });
    stop = () => session.stop();
    // Only a first Ctrl-C waits. The other signals may be killing the nodes too, which would change the verdict.
    interrupt = () => {
      interrupt = stop;
      void session.windDown();
    };
    dashboard.show(session);
    if (!isLoopback(host)) printError(`warning: the dashboard listens on ${host}, and its traffic is not encrypted`);
    announce(
      [
        `${paint.bold(printable(name))} is up ${session.subject.setting}`,
        '',
        `  ${paint.dim('dashboard')}  ${dashboard.address}`,
        `  ${paint.dim('results')}    ${printable(out)}`,
        '',
        'From another terminal: mutexlab status, mutexlab fault SPEC, mutexlab heal. Ctrl-C stops it.\n',
      ].join('\n'),
    );
    const result = await session.result;
    saveJson(join(out, runFiles.replay), session.scenario());
    return result;
  } finally {
    for (const signal of stopSignals) process.off(signal, onSignal);
    withdraw();
    await dashboard.close();
  }
}

/** A container may have nowhere to write, and its dashboard works without. */
function tryToRegister(address: string, description: string): () => void {
  try {
    return register({ pid: process.pid, address, folder: process.cwd(), description });
  } catch (error) {
    printError(
      `warning: fault, heal and status will need --cluster ADDRESS to find this cluster: ${fileProblem(error)}`,
    );
    return () => {};
  }
}
