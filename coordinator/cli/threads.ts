import type { Command } from 'commander';
import type { ThreadsFlags } from '../threads/command.ts';

/** The flags that `check` shares with `threads`. */
export function addThreadOptions(command: Command): Command {
  return command
    .option('--threads <n>', 'how many threads, for a shared-memory algorithm')
    .option('--discipline <name>', 'for a monitor: continue, exit, wait, urgent or automatic')
    .option('--group <n>', 'the size of a group at a partial barrier (default: 2)')
    .option('--barrier <name>', 'the barrier under prefix-sum (default: counter-barrier)');
}

export function registerThreads(program: Command): void {
  const command = program
    .command('threads')
    .description('run a shared-memory algorithm or a classic problem on real worker threads')
    .argument('<name...>', 'a name from "mutexlab list"; several give a comparison');
  addThreadOptions(command)
    .option('--entries <k>', 'entries or rounds per thread (default: 10000 for locks and barriers, else 1000)')
    .option('--out <dir>', 'also save the result there, as result.json')
    .option('--json', 'print one JSON document')
    .addHelpText(
      'after',
      `
Examples:
  mutexlab threads single-flag
  mutexlab threads mutex fair-mutex ticket bakery --threads 8 --entries 2000
  mutexlab threads bounded-buffer-monitor --discipline urgent
  mutexlab threads philosophers-naive`,
    )
    .action(async (names: string[], flags: ThreadsFlags) => {
      const { runThreadsCommand } = await import('../threads/command.ts');
      process.exitCode = await runThreadsCommand(names, flags);
    });
}
