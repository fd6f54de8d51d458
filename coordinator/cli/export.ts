import type { Command } from 'commander';
import { printError } from './output.ts';

export function registerExport(program: Command): void {
  program
    .command('export')
    .description("write a saved run's trace to standard output, for other tools")
    .argument('<dir>', 'the folder of a run')
    .requiredOption('--format <name>', 'shiviz, perfetto, jsonl or csv')
    .addHelpText(
      'after',
      `
Examples:
  mutexlab run --nodes 3 --entries 2 --out first
  mutexlab export first --format shiviz > first.log
  mutexlab export first --format perfetto > first.json
  mutexlab export first --format jsonl | jq 'select(.kind == "enter")'`,
    )
    .action(async (folder: string, { format }: { format: string }) => {
      const { exportRun } = await import('../report/export/export.ts');
      (await import('./heap.ts')).keepHeapSmall();
      const warning = await exportRun(folder, format, process.stdout);
      if (warning !== null) printError(`warning: ${warning}`);
    });
}
