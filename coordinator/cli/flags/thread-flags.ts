import type { Command } from 'commander';

/** The flags that `check` shares with `threads`. */
export function addThreadOptions(command: Command): Command {
  return command
    .option('--threads <n>', 'how many threads, for a shared-memory algorithm')
    .option('--discipline <name>', 'for a monitor: continue, exit, wait, urgent or automatic')
    .option('--group <n>', 'the size of a group at a partial barrier (default: 2)')
    .option('--barrier <name>', 'the barrier under prefix-sum (default: counter-barrier)');
}

export function addThreadCheckOptions(command: Command): Command {
  return addThreadOptions(command)
    .option('--memory <sc|tso|pso>', 'the memory model; tso and pso have store buffers (default: sc)')
    .option('--buffer <n>', 'how many stores one store buffer holds (default: 4)')
    .option('--find-fences', 'find the fewest places at which fences restore the properties under tso or pso');
}
