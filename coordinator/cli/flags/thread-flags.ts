import type { Command } from 'commander';

/** The flags that `check` shares with `threads`. */
export function addThreadOptions(command: Command): Command {
  return command
    .option('--threads <n>', 'how many threads, for a shared-memory algorithm')
    .option('--discipline <name>', 'for a monitor: continue, exit, wait, urgent or automatic')
    .option('--group <n>', 'the size of a group at a partial barrier (default: 2)')
    .option('--barrier <name>', 'the barrier under prefix-sum (default: counter-barrier)');
}
