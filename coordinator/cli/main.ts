#!/usr/bin/env node
import { Console } from 'node:console';
import { Command, CommanderError } from 'commander';
import { InputError, NoVerdictError } from '../../shared/errors.ts';
import { exitStatus } from '../../shared/verdict.ts';
import { manifestOf, packageRoot } from '../installation.ts';
import { printable } from '../report/text.ts';
import { commands } from './commands.ts';
import { printError } from './output.ts';
import { quoteFaults } from './scenario-flags.ts';

// What a user's protocol logs must not end up inside a JSON document.
globalThis.console = new Console(process.stderr);

function printUsageError(text: string): void {
  const problem = text.replace(/^error: /, '').trim();
  const isSplitFault = problem.startsWith('too many arguments') && process.argv.includes('--fault');
  printError(isSplitFault ? `too many arguments; ${quoteFaults}` : problem.replace(/\n/g, ' '));
}

const program = new Command('mutexlab')
  .description('Run, simulate and exhaustively check mutual exclusion algorithms.')
  .version(manifestOf(packageRoot).version)
  .exitOverride()
  .configureOutput({ outputError: printUsageError })
  .addHelpText(
    'after',
    `
Exit status: 0 every property holds or "expect" is met, 1 a violation, 2 bad input, 3 no verdict.
"mutexlab COMMAND --help" gives each command's flags and examples.`,
  );
for (const register of commands) register(program);

// A reader that has seen enough, such as `head`, is no error.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE') return;
  printError(`cannot write to standard output: ${error.message}`);
  // At the very end, since the command may yet set a status of its own.
  process.once('exit', () => {
    process.exitCode = exitStatus.noVerdict;
  });
});

program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : exitStatus.badInput;
  } else if (error instanceof InputError || error instanceof NoVerdictError) {
    // Bad input is one line, even if it quotes a path with a line break in it.
    printError(error instanceof InputError ? printable(error.message) : error.message);
    process.exitCode = error instanceof InputError ? exitStatus.badInput : exitStatus.noVerdict;
  } else {
    console.error('mutexlab: internal error:', error);
    process.exitCode = exitStatus.noVerdict;
  }
});
