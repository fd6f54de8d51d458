import type { Command } from 'commander';
import { catalogueDocument, formatCatalogue } from '../../terminal/catalogue.ts';
import { print, printJson } from '../io/output.ts';

export function register(program: Command): void {
  program
    .command('list')
    .description('show what is built in')
    .option('--json', 'print one JSON document')
    .action(async (options: { json?: boolean }) => {
      if (options.json) printJson(catalogueDocument());
      else print(formatCatalogue());
    });
}
