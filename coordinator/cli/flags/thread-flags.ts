import type { Command } from 'commander';
import type { GivenThreadSettings } from '../../scenario/thread-settings.ts';
import { given, readCount } from './values.ts';

export interface ThreadFlags {
  threads?: string;
  discipline?: string;
  group?: string;
  barrier?: string;
}

const mostThreads = 64;

export function readThreadFlags({ threads, discipline, group, barrier }: ThreadFlags): GivenThreadSettings {
  return {
    threads: given(threads, (text) => readCount('--threads', text, mostThreads)),
    group: given(group, (text) => readCount('--group', text, mostThreads)),
    discipline,
    barrier,
  };
}

/** The flags that `check` shares with `threads`. */
export function addThreadOptions(command: Command): Command {
  return command
    .option('--threads <n>', 'how many threads, for a shared-memory algorithm')
    .option('--discipline <name>', 'for a monitor: continue, exit, wait, urgent or automatic')
    .option('--group <n>', 'the size of a group at a partial barrier (default: 2)')
    .option('--barrier <name>', 'the barrier under prefix-sum (default: counter-barrier)');
}
