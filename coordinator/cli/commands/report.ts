import type { Command } from 'commander';
import { printable } from '../../../shared/util/format.ts';
import { writeReport } from '../../web/static-report/report.ts';
import { jsonOption } from '../flags/output-flags.ts';
import { print, printError, printJson } from '../io/output.ts';

export function register(program: Command): void {
  program
    .command('report')
    .description('write DIR/report.html: a run, a counterexample or a comparison as one page that opens offline')
    .argument(
      '<dir>',
      'a folder that run, up, compare, demo, threads, check or hunt has left, or the file of one counterexample',
    )
    .addOption(jsonOption())
    .addHelpText(
      'after',
      `
Example:
  mutexlab run --protocol misra --fault "drop type=ping count=1 after=20" --out lost-ping
  mutexlab report lost-ping`,
    )
    .action(async (folder: string, flags: { json?: boolean }) => {
      const { path, warnings } = await writeReport(folder);
      for (const warning of warnings) printError(`warning: ${warning}`);
      if (flags.json) printJson({ format: 1, report: path, warnings });
      else print(printable(path));
    });
}
