import { join } from 'node:path';
import type { Command } from 'commander';
import type { Experiment } from '../../../shared/scenario/experiment.ts';
import type { Scenario } from '../../../shared/scenario/scenario.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { counted, printable } from '../../../shared/util/format.ts';
import { located, readInteger, readText } from '../../../shared/util/value-readers.ts';
import { exitStatus, exitStatusOf } from '../../../shared/verdict.ts';
import type { RunResult } from '../../judge/result.ts';
import { register as registerCluster } from '../../live/registry.ts';
import { Session, type SessionOptions } from '../../live/session.ts';
import { resolveExperiment } from '../../scenario/resolve.ts';
import { isGiven, settingsOf } from '../../scenario/settings.ts';
import { createOutFolder, fileProblem, runFiles, saveJson } from '../../store/folder.ts';
import { formatRun } from '../../terminal/run-summary.ts';
import { paint } from '../../terminal/text.ts';
import { isLoopback } from '../../web/server/auth.ts';
import { Dashboard } from '../../web/server/server.ts';
import { addScenarioFlags, redescribe, type ScenarioFlags, scenarioSources } from '../flags/scenario-flags.ts';
import { print, printError, printJson, printNotice, stopSignals } from '../io/output.ts';

interface UpFlags extends ScenarioFlags {
  port: string;
  host: string;
  idle?: boolean;
  out?: string;
  json?: boolean;
}

/** A pace that the eye can follow. */
const liveDefaults: Partial<Scenario> = { hold: '400ms', think: '1s', latency: '150ms' };

export function register(program: Command): void {
  const command = program
    .command('up')
    .description('start a live cluster with its dashboard, until Ctrl-C')
    .argument('[file]', 'a scenario, in YAML or JSON');
  addScenarioFlags(command, [], { ...liveDefaults, entries: null })
    .option('--idle', 'begin with the automatic load off')
    .option('--port <n>', "the dashboard's port; with 0 the system picks a free one", '0')
    .option('--host <address>', 'where the dashboard listens; 0.0.0.0 in a container', '127.0.0.1')
    .option('--out <dir>', 'where the results go (default: a new folder under .mutexlab/runs/)')
    .option('--json', 'print the result as one JSON document at the end, and the address on standard error')
    .addHelpText(
      'after',
      `
Examples:
  mutexlab up --protocol misra
  mutexlab up --protocol suzuki-kasami --recovery regroup --idle --port 8080`,
    )
    .action(up);
  redescribe(command, {
    engine: 'process, compose, remote (default: process)',
    latency: `added to every message (default: ${liveDefaults.latency})`,
  });
}

async function up(file: string | undefined, flags: UpFlags): Promise<void> {
  const port = located('--port', () => readInteger(flags.port, 0, 65_535));
  const host = located('--host', () => readText(flags.host)).replace(/^\[(.*)\]$/, '$1');
  // To Node, no host means every interface.
  if (host === '') throw new InputError('--host needs an address');
  const experiment = await liveExperiment(file, flags);
  const announce = flags.json ? (text: string): void => void process.stderr.write(`${text}\n`) : print;
  const result = await runLive(experiment, { host, port, out: flags.out, automatic: !flags.idle, announce });
  if (flags.json) printJson(result);
  else print(formatRun(result, experiment.protocol.name));
  if (flags.json && result.ending === 'failed') printError(result.explanation.at(-1) ?? '');
  const status = exitStatusOf(result.properties, result.scenario.expect);
  // Stopping is how a live cluster ends, so it is no failure that someone was still waiting.
  process.exitCode = status === exitStatus.noVerdict && result.ending !== 'failed' ? exitStatus.holds : status;
}

async function liveExperiment(file: string | undefined, flags: UpFlags): Promise<Experiment> {
  const sources = await scenarioSources(file, flags);
  const experiment = await resolveExperiment(settingsOf(liveDefaults), ...sources);
  if (experiment.scenario.engine === 'sim') {
    throw new InputError('simulated time cannot wait for you; give --engine process, or use "mutexlab run"');
  }
  if (experiment.scenario.steps) throw new InputError('a live cluster follows no steps; "mutexlab run" replays them');
  if (!isGiven(sources, 'entries')) experiment.scenario.entries = null;
  return experiment;
}

interface UpOptions extends Omit<SessionOptions, 'out' | 'signal' | 'notify'> {
  host: string;
  port: number;
  out: string | undefined;
  announce(text: string): void;
}

async function runLive(experiment: Experiment, { host, port, announce, ...options }: UpOptions): Promise<RunResult> {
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
    const session = await Session.start(experiment, { ...options, out, signal: launch.signal, notify: printNotice });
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
    return registerCluster({ pid: process.pid, address, folder: process.cwd(), description });
  } catch (error) {
    printError(
      `warning: fault, heal and status will need --cluster ADDRESS to find this cluster: ${fileProblem(error)}`,
    );
    return () => {};
  }
}
