import type { Command } from 'commander';
import { InputError } from '../../shared/errors.ts';
import { findName } from '../../shared/names.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { isEmpty, located, readInteger, readText } from '../../shared/scenario/values.ts';
import { exitStatus, exitStatusOf } from '../../shared/verdict.ts';
import type { Experiment } from '../scenario/resolve.ts';
import { settingsOf } from '../scenario/settings.ts';
import { print, printError, printJson } from './output.ts';
import { addScenarioFlags, redescribe, type ScenarioFlags, scenarioSources } from './scenario-flags.ts';

interface UpFlags extends ScenarioFlags {
  port: string;
  host: string;
  idle?: boolean;
  out?: string;
  json?: boolean;
}

/** A pace that the eye can follow. */
const liveDefaults: Partial<Scenario> = { hold: '400ms', think: '1s', latency: '150ms' };

export function registerUp(program: Command): void {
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
  const { runLive } = await import('../web/live/up.ts');
  const announce = flags.json ? (text: string): void => void process.stderr.write(`${text}\n`) : print;
  const result = await runLive(experiment, { host, port, out: flags.out, automatic: !flags.idle, announce });
  if (flags.json) printJson(result);
  else print((await import('../report/run-summary.ts')).formatRun(result, experiment.protocol.name));
  if (flags.json && result.ending === 'failed') printError(result.explanation.at(-1) ?? '');
  const status = exitStatusOf(result.properties, result.scenario.expect);
  // Stopping is how a live cluster ends, so it is no failure that someone was still waiting.
  process.exitCode = status === exitStatus.noVerdict && result.ending !== 'failed' ? exitStatus.holds : status;
}

async function liveExperiment(file: string | undefined, flags: UpFlags): Promise<Experiment> {
  const { resolveExperiment } = await import('../scenario/resolve.ts');
  const sources = await scenarioSources(file, flags);
  const experiment = await resolveExperiment(settingsOf(liveDefaults), ...sources);
  if (experiment.scenario.engine === 'sim') {
    throw new InputError('simulated time cannot wait for you; give --engine process, or use "mutexlab run"');
  }
  if (experiment.scenario.steps) throw new InputError('a live cluster follows no steps; "mutexlab run" replays them');
  const given = sources.flatMap(({ settings }) => settings);
  if (!given.some(({ key, value }) => findName(key, ['entries']) && !isEmpty(value)))
    experiment.scenario.entries = null;
  return experiment;
}
