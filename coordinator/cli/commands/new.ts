import type { Command } from 'commander';
import { printable, shellWord } from '../../../shared/util/format.ts';
import { print, printJson } from '../io/output.ts';
import { writeStarter } from '../templates/protocol.ts';

export function register(program: Command): void {
  program
    .command('new')
    .description('write a starter file for your own protocol')
    .argument('<name>', 'it becomes NAME.ts, unless it ends in .ts, .mts, .js or .mjs')
    .option('--json', 'print one JSON document')
    .addHelpText('after', '\nExamples:\n  mutexlab new my-protocol\n  mutexlab new protocols/ring.js')
    .action(async (name: string, options: { json?: boolean }) => {
      const file = writeStarter(name);
      if (options.json) return printJson({ format: 1, file });
      const word = printable(shellWord(file));
      print(`Wrote ${printable(file)}. Try it, then make it your own:`);
      print(`  mutexlab check ${word}\n  mutexlab run --protocol ${word}`);
    });
}
