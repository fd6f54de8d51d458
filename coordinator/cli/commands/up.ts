import type { Command } from 'commander';
import { InputError } from '../../../shared/util/errors.ts';
import { located, readInteger, readText } from '../../../shared/util/value-readers.ts';
import { exitStatusOf } from '../../../shared/verdict.ts';
import { liveDefaults, resolveLiveExperiment } from '../../live/live-scenario.ts';
import type { Session } from '../../live/session.ts';
import { formatClusterUp } from '../../terminal/cluster-status.ts';
import { formatRun } from '../../terminal/run-summary.ts';
import { serveCluster } from '../../web/server/serve-cluster.ts';
import { outOption } from '../flags/output-flags.ts';
import { addScenarioFlags, redescribe, type ScenarioFlags, scenarioSources } from '../flags/scenario-flags.ts';
import { exitStatusOfStoppedCluster } from '../io/exit-status.ts';
import { print, printError, printJson, printNotice, stopSignals } from '../io/output.ts';

interface UpFlags extends ScenarioFlags {
  port: string;
  host: string;
  idle?: boolean;
  out?: string;
  json?: boolean;
}

export function register(program: Command): void {
  const command = program
    .command('up')
    .description('start a live cluster with its dashboard, until Ctrl-C')
    .argument('[file]', 'a scenario, in YAML or JSON');
  addScenarioFlags(command, [], { ...liveDefaults, entries: null })
    .option('--idle', 'begin with the automatic load off')
    .option('--port <n>', "the dashboard's port; with 0 the system picks a free one", '0')
    .option('--host <address>', 'where the dashboard listens; 0.0.0.0 in a container', '127.0.0.1')
    .addOption(outOption())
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
  const experiment = await resolveLiveExperiment(await scenarioSources(file, flags));
  const launch = new AbortController();
  let session: Session | undefined;
  let interrupts = 0;
  const onSignal = (signal: NodeJS.Signals): void => {
    if (session === undefined) launch.abort();
    // Only a first Ctrl-C waits. The other signals may be killing the nodes too, which would change the verdict.
    else if (signal === 'SIGINT' && interrupts++ === 0) void session.windDown();
    else session.stop();
  };
  for (const signal of stopSignals) process.on(signal, onSignal);
  const result = await serveCluster(experiment, {
    host,
    port,
    out: flags.out,
    automatic: !flags.idle,
    signal: launch.signal,
    notify: printNotice,
    onUp: (started, address, out) => {
      session = started;
      process[flags.json ? 'stderr' : 'stdout'].write(`${formatClusterUp(started.subject, address, out)}\n\n`);
    },
  }).finally(() => {
    for (const signal of stopSignals) process.off(signal, onSignal);
  });
  if (flags.json) printJson(result);
  else print(formatRun(result, experiment.protocol.name));
  if (flags.json && result.ending === 'failed') printError(result.explanation.at(-1) ?? '');
  const statusOf = result.ending === 'failed' ? exitStatusOf : exitStatusOfStoppedCluster;
  process.exitCode = statusOf(result.properties, result.scenario.expect);
}
