import type { Command } from 'commander';
import { InputError } from '../../../shared/util/errors.ts';
import { exitStatus, exitStatusOf } from '../../../shared/verdict.ts';
import { huntDefaults, launchHunt, namesProtocol } from '../../hunt/launch.ts';
import type { LockHuntResult } from '../../hunt/lock-experiments.ts';
import { exitStatusOfHunt, type HuntReport } from '../../hunt/report.ts';
import { formatHunt } from '../../terminal/hunt-result.ts';
import { formatLockExperiments } from '../../terminal/lock-experiments.ts';
import { jsonOption, outOption } from '../flags/output-flags.ts';
import { addScenarioFlags, redescribe, type ScenarioFlags, scenarioSources } from '../flags/scenario-flags.ts';
import { print, printError, printJson, SearchProgressLine, untilInterrupted } from '../io/output.ts';

interface HuntFlags extends ScenarioFlags {
  runs?: string;
  faults?: string;
  out?: string;
  json?: boolean;
}

export function register(program: Command): void {
  const command = program
    .command('hunt')
    .description(
      'find out which faults a real lock survives, or simulate random runs of a protocol until one breaks it',
    )
    .argument('[file]', 'a scenario, a protocol by its file or name, or a lock client')
    .option('--runs <n>', 'how many to try (default: 1000; for a lock client, 1 of each experiment)')
    .option('--faults <kinds>', 'what it may inject, such as drop,crash or drop:1 (default: none)');
  addScenarioFlags(command, [], huntDefaults)
    .addOption(outOption('where a counterexample goes'))
    .addOption(jsonOption())
    .addHelpText(
      'after',
      `
Examples:
  mutexlab hunt --protocol maekawa --nodes 13
  mutexlab hunt my-protocol.ts --nodes 7 --faults duplicate,reorder
  mutexlab hunt --protocol raymond --recovery regroup --faults crash,restart,pause,partition
  mutexlab hunt redlock --faults clock
  mutexlab new my-redis-lock.mjs --kind client
  mutexlab hunt my-redis-lock.mjs`,
    )
    .action(hunt);
  const drawn = '(default: drawn for each run)';
  redescribe(command, {
    engine: null,
    listen: null,
    joinTimeout: null,
    load: `heavy, light or random ${drawn}`,
    hold: `time inside the section ${drawn}`,
    think: `time between entries ${drawn}`,
    latency: `added to every message ${drawn}`,
    expect: 'the violation that makes the hunt a success, such as progress=violated',
  });
}

async function hunt(file: string | undefined, flags: HuntFlags): Promise<void> {
  const isProtocol = file !== undefined && namesProtocol(file);
  if (isProtocol && flags.protocol !== undefined) throw new InputError('the protocol is given twice');
  const sources = await (isProtocol
    ? scenarioSources(undefined, { ...flags, protocol: file })
    : scenarioSources(file, flags));
  const { runs, faults, out } = flags;
  const progress = new SearchProgressLine();
  const report = await untilInterrupted((signal) =>
    launchHunt(sources, { runs, faults, out, signal, onProgress: (text) => progress.show(text) }),
  ).finally(() => progress.clear());

  if ('rows' in report) printLockHunt(report, flags);
  else printHunt(report, flags);
}

function printLockHunt(result: LockHuntResult, flags: HuntFlags): void {
  if (flags.json) printJson(result);
  else print(formatLockExperiments(result));
  process.exitCode = exitStatusOf(result.properties);
}

function printHunt(report: HuntReport, flags: HuntFlags): void {
  const { result, scenario } = report;
  if (flags.json) printJson(result);
  else print(formatHunt(report));
  if (flags.json && report.hasFailed) printError(result.explanation.at(-1) ?? '');
  for (const warning of result.warnings) printError(`warning: ${warning}`);
  process.exitCode = exitStatusOfHunt(report);
  if (process.exitCode === exitStatus.violated && Object.values(scenario.expect).includes('violated')) {
    printError(`"expect" is not met; it asks for ${JSON.stringify(scenario.expect)}`);
  }
}
