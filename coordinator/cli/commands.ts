import type { Command } from 'commander';
import { registerCheck } from './check.ts';
import { registerList } from './list.ts';

/** In the order of `--help`. A command imports its machinery only once it runs, to keep start-up short. */
export const commands: readonly ((program: Command) => void)[] = [
  // One per line.
  registerCheck,
  registerList,
];
