import type { Command } from 'commander';
import { print, printJson } from './output.ts';

export function registerList(program: Command): void {
  program
    .command('list')
    .description('show what is built in')
    .option('--json', 'print one JSON document')
    .action(async (options: { json?: boolean }) => {
      const { catalogueDocument, formatCatalogue } = await import('../report/catalogue.ts');
      if (options.json) printJson(catalogueDocument());
      else print(formatCatalogue());
    });
}
