import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { packageRoot } from '../../../node/os/installation.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { printable } from '../../../shared/util/format.ts';
import { fileProblem } from '../../store/folder.ts';
import { jsonOption } from '../flags/output-flags.ts';
import { print, printJson } from '../io/output.ts';

export function register(program: Command): void {
  program
    .command('playground')
    .description('write one HTML file in which you can edit, check and step through algorithms, offline')
    .option('--out <file>', 'where to write it', 'playground.html')
    .addOption(jsonOption())
    .addHelpText(
      'after',
      `
Open the file in a browser, or put it on any web server.

Example:
  mutexlab playground --out site/index.html`,
    )
    .action(({ out, json }: { out: string; json?: boolean }) => {
      if (out === '') throw new InputError('--out needs a file');
      const page = readFileSync(join(packageRoot, 'dist/page/playground.html'));
      const path = resolve(out);
      try {
        mkdirSync(dirname(path), { recursive: true });
        writeFileSync(path, page);
      } catch (error) {
        throw new InputError(`cannot write ${out}: ${fileProblem(error)}`);
      }
      if (json) printJson({ format: 1, playground: path });
      else print(printable(path));
    });
}
