import type { Command } from 'commander';
import { findName } from '../../shared/names.ts';
import { exitStatusOf } from '../../shared/verdict.ts';
import { print, printError, printJson, untilInterrupted } from './output.ts';
import { addScenarioFlags, type ScenarioFlags, scenarioSources } from './scenario-flags.ts';

interface RunFlags extends ScenarioFlags {
  out?: string;
  json?: boolean;
}

export function registerRun(program: Command): void {
  const command = program
    .command('run')
    .description('run one experiment, from a scenario file, flags, or both (flags win)')
    .argument('[file]', 'a scenario or a counterexample, in YAML or JSON');
  addScenarioFlags(command)
    .option('--out <dir>', 'where the results go (default: a new folder under .mutexlab/runs/)')
    .option('--json', 'print one JSON document')
    .addHelpText(
      'after',
      `
Examples:
  mutexlab run --protocol ricart-agrawala --nodes 5 --entries 100
  mutexlab run --protocol suzuki-kasami --threads 4 --batch 8 --duration 2s
  mutexlab run --protocol misra --fault 'drop type=ping count=1 after=20'
  mutexlab run --engine sim --recovery regroup --fault 'crash node=holder after=50 for=1s'
  mutexlab run examples/lost-reply.yaml --engine sim --json`,
    )
    .action(run);
}

async function run(file: string | undefined, flags: RunFlags): Promise<void> {
  const sources = await scenarioSources(file, flags);
  if (sources[0].settings.some(({ key }) => findName(key, ['algorithm']))) {
    process.exitCode = (await import('../explore/threads/replay.ts')).runThreadScenario(sources, flags);
    return;
  }
  const [{ resolveExperiment }, { createOutFolder }, { runWithProgress }] = await Promise.all([
    import('../scenario/resolve.ts'),
    import('../store/folder.ts'),
    import('./run-progress.ts'),
  ]);
  const experiment = await resolveExperiment(...sources);
  const { engine, nodes } = experiment.scenario;
  // A larger simulation keeps its messages alive, and is slowed by a small heap.
  if (engine === 'sim' && nodes <= 32) (await import('./heap.ts')).keepHeapSmall();
  const out = createOutFolder(flags.out, experiment.protocol.name);
  const result = await untilInterrupted((signal) => runWithProgress(experiment, { out, signal }));
  if (flags.json) {
    printJson(result);
    for (const warning of result.warnings) printError(`warning: ${warning}`);
    if (result.ending === 'failed') printError(result.explanation.at(-1) ?? '');
  } else {
    print((await import('../report/run-summary.ts')).formatRun(result, experiment.protocol.name));
  }
  process.exitCode = exitStatusOf(result.properties, result.scenario.expect);
}
