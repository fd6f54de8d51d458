import type { Command } from 'commander';
import type { CheckFlags } from '../explore/command.ts';
import { addThreadOptions } from './threads.ts';

export function registerCheck(program: Command): void {
  const command = program
    .command('check')
    .description('try every interleaving of a protocol or of a shared-memory algorithm')
    .argument('<name|file>', 'a name from "mutexlab list", or the file of your own protocol')
    .option('--nodes <n>', 'how many nodes (default: 3)');
  addThreadOptions(command)
    .option(
      '--entries <k|forever>',
      'how often each may enter (default: 2 for a protocol, if that fits; forever for most others)',
    )
    .option('--links <fifo|unordered>', 'whether messages may overtake each other (default: fifo)')
    .option('--faults <budgets>', 'the most faults in one run, such as drop:1,duplicate:1,crash:1,restart:1')
    .option('--recovery <name>', 'none, retransmit or regroup (default: none)')
    .option('--fairness <name>', 'none, weak or strong (default: weak)')
    .option('--max-states <n>', 'give up, with the verdict "unknown", beyond this many states (default: 5000000)')
    .option('--out <dir>', 'where a counterexample goes (default: a new folder under .mutexlab/runs/)')
    .option('--json', 'print one JSON document')
    .addHelpText(
      'after',
      `
Examples:
  mutexlab check ricart-agrawala-forgetful --nodes 3
  mutexlab check misra --faults drop:1
  mutexlab check peterson-swapped
  mutexlab check semaphore-if --discipline urgent
  mutexlab check my-protocol.ts --entries forever`,
    )
    .action(async (target: string, flags: CheckFlags) => {
      const { runCheck } = await import('../explore/command.ts');
      process.exitCode = await runCheck(target, flags);
    });
}
