import type { Command } from 'commander';
import { registerCheck } from './check.ts';
import { registerCompare } from './compare.ts';
import { registerDemo } from './demo.ts';
import { registerExport } from './export.ts';
import { registerFault } from './fault.ts';
import { registerHeal } from './heal.ts';
import { registerHunt } from './hunt.ts';
import { registerList } from './list.ts';
import { registerNew } from './new.ts';
import { registerNode } from './node.ts';
import { registerReport } from './report.ts';
import { registerRun } from './run.ts';
import { registerStatus } from './status.ts';
import { registerThreads } from './threads.ts';
import { registerUp } from './up.ts';

/** In the order of `--help`. A command imports its machinery only once it runs, to keep start-up short. */
export const commands: readonly ((program: Command) => void)[] = [
  // One per line.
  registerDemo,
  registerRun,
  registerCompare,
  registerCheck,
  registerHunt,
  registerThreads,
  registerReport,
  registerExport,
  registerUp,
  registerFault,
  registerHeal,
  registerStatus,
  registerNode,
  registerList,
  registerNew,
];
