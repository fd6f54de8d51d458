import type { Command } from 'commander';
import { InputError } from '../../../shared/util/errors.ts';
import { exportRun } from '../../export/export.ts';
import { keepHeapSmall } from '../io/heap.ts';
import { printError } from '../io/output.ts';

const formats = 'shiviz, perfetto, jsonl or csv';

export function register(program: Command): void {
  program
    .command('export')
    .description("write a saved run's trace to standard output, for other tools")
    .argument('<dir>', 'the folder of a run')
    .option('--format <name>', formats)
    .addHelpText(
      'after',
      `
Examples:
  mutexlab run --nodes 3 --entries 2 --out first
  mutexlab export first --format shiviz > first.log
  mutexlab export first --format perfetto > first.json
  mutexlab export first --format jsonl | jq 'select(.kind == "enter")'`,
    )
    .action(async (folder: string, { format }: { format?: string }) => {
      if (format === undefined) throw new InputError(`give --format: ${formats}`);
      keepHeapSmall();
      const warning = await exportRun(folder, format, process.stdout);
      if (warning !== null) printError(`warning: ${warning}`);
    });
}
