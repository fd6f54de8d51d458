import type { Command } from 'commander';
import { catalogueDocument, formatCatalogue } from '../../terminal/catalogue.ts';
import { jsonOption } from '../flags/output-flags.ts';
import { print, printJson } from '../io/output.ts';

export function register(program: Command): void {
  program
    .command('list')
    .description('show the built-in protocols and thread algorithms')
    .addOption(jsonOption())
    .action((options: { json?: boolean }) => {
      if (options.json) printJson(catalogueDocument());
      else print(formatCatalogue());
    });
}
