import { join } from 'node:path';
import type { Command } from 'commander';
import { exitStatusOf } from '../../../shared/verdict.ts';
import { resolveExperiment } from '../../scenario/resolve.ts';
import { isThreadScenario, type Settings } from '../../scenario/settings.ts';
import { createOutFolder, runFiles, saveJson } from '../../store/folder.ts';
import { formatRun } from '../../terminal/run-summary.ts';
import { jsonOption, outOption } from '../flags/output-flags.ts';
import { addScenarioFlags, type ScenarioFlags, scenarioSources } from '../flags/scenario-flags.ts';
import { keepHeapSmall } from '../io/heap.ts';
import { print, printError, printJson, untilInterrupted } from '../io/output.ts';
import { runWithProgress } from '../io/run-progress.ts';

interface RunFlags extends ScenarioFlags {
  out?: string;
  json?: boolean;
}

export function register(program: Command): void {
  const command = program
    .command('run')
    .description('run one experiment, from a scenario file, flags, or both (flags win)')
    .argument('[file]', 'a scenario or a counterexample, in YAML or JSON');
  addScenarioFlags(command)
    .addOption(outOption())
    .addOption(jsonOption())
    .addHelpText(
      'after',
      `
Examples:
  mutexlab run --protocol ricart-agrawala --nodes 5 --entries 100
  mutexlab run --protocol suzuki-kasami --threads 4 --batch 8 --duration 2s
  mutexlab run --protocol misra --fault "drop type=ping count=1 after=20"
  mutexlab run --engine sim --recovery regroup --fault "crash node=holder after=50 for=1s"
  mutexlab run examples/lost-reply.yaml --engine sim --json`,
    )
    .action(run);
}

async function run(file: string | undefined, flags: RunFlags): Promise<void> {
  const sources = await scenarioSources(file, flags);
  if (isThreadScenario(sources[0])) return replayThreads(sources, flags);
  const experiment = await resolveExperiment(...sources);
  const { engine, nodes } = experiment.scenario;
  // A larger simulation keeps its messages alive, and is slowed by a small heap.
  if (engine === 'sim' && nodes <= 32) keepHeapSmall();
  const out = createOutFolder(flags.out, experiment.protocol.name);
  const result = await untilInterrupted((signal) => runWithProgress(experiment, { out, signal }));
  if (flags.json) {
    printJson(result);
    for (const warning of result.warnings) printError(`warning: ${warning}`);
    if (result.ending === 'failed') printError(result.explanation.at(-1) ?? '');
  } else {
    print(formatRun(result, experiment.protocol.name));
  }
  process.exitCode = exitStatusOf(result.properties, result.scenario.expect);
}

async function replayThreads(sources: Settings[], flags: RunFlags): Promise<void> {
  // A cluster starts sooner without the thread algorithms and their checker.
  const { loadThreadScenario } = await import('../../scenario/thread-scenario.ts');
  const { replay } = await import('../../check/threads/replay.ts');
  const { formatReplay } = await import('../../terminal/threads-result.ts');
  const scenario = await loadThreadScenario(sources);
  const result = { ...replay(scenario), out: createOutFolder(flags.out, scenario.algorithm.name) };
  saveJson(join(result.out, runFiles.result), result);
  const status = exitStatusOf(result.properties, scenario.expect);
  if (flags.json) printJson(result);
  else print(formatReplay(result, Object.keys(scenario.expect).length > 0 ? status === 0 : undefined));
  process.exitCode = status;
}
