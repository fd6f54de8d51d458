import type { Command } from 'commander';
import type { HuntFlags } from '../explore/hunt/command.ts';
import { addScenarioFlags, redescribe } from './scenario-flags.ts';

const defaults = { engine: 'sim', entries: 4 } as const;

export function registerHunt(program: Command): void {
  const command = program
    .command('hunt')
    .description('try random schedules and faults in the simulator until a property breaks, then shrink the case')
    .argument('[file]', 'a scenario, or a protocol by its file or name')
    .option('--runs <n>', 'how many to try (default: 1000)')
    .option('--faults <kinds>', 'what it may inject, such as drop,crash or drop:1 (default: none)');
  addScenarioFlags(command, [], defaults)
    .option('--out <dir>', 'where a counterexample goes (default: a new folder under .mutexlab/runs/)')
    .option('--json', 'print one JSON document')
    .addHelpText(
      'after',
      `
Examples:
  mutexlab hunt --protocol maekawa --nodes 13
  mutexlab hunt my-protocol.ts --nodes 7 --faults duplicate,reorder
  mutexlab hunt --protocol raymond --recovery regroup --faults crash,restart,pause,partition`,
    )
    .action(async (file: string | undefined, flags: HuntFlags) => {
      const { runHunt } = await import('../explore/hunt/command.ts');
      process.exitCode = await runHunt(file, flags, defaults);
    });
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
