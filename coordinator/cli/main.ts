#!/usr/bin/env node
import { Console } from 'node:console';
import { join } from 'node:path';
import { Command, CommanderError } from 'commander';
import { manifestOf, packageRoot } from '../../node/os/installation.ts';
import { InputError, NoVerdictError } from '../../shared/util/errors.ts';
import { printable } from '../../shared/util/format.ts';
import { exitStatus } from '../../shared/verdict.ts';
import { explainUsageError, missingExampleAdvice } from './io/advice.ts';
import { printError } from './io/output.ts';

// What a user's protocol logs must not end up inside a JSON document.
globalThis.console = new Console(process.stderr);

const args = process.argv.slice(2);

const program = new Command('mutexlab')
  .description('Run, simulate and exhaustively check mutual exclusion algorithms.')
  .version(manifestOf(packageRoot).version)
  .exitOverride()
  .configureOutput({ outputError: (text) => printError(explainUsageError(text, args)) })
  // With the commands' arguments in the list, no description would fit into 80 columns.
  .configureHelp({
    subcommandTerm: (command) => command.name(),
    visibleCommands: (command) => [...command.commands],
  })
  .addHelpText(
    'after',
    `
Exit status: 0 every property holds or "expect" is met, 1 a violation,
2 bad input, 3 no verdict.
"mutexlab COMMAND --help" gives each command's flags and examples.
The manual begins at ${join(packageRoot, 'README.md')}`,
  );

type LoadCommand = () => Promise<{ register(program: Command): void }>;

/** Under the headings of `--help`, and in its order. */
const commands: Record<string, Record<string, LoadCommand>> = {
  'Run a cluster:': {
    demo: () => import('./commands/demo.ts'),
    run: () => import('./commands/run.ts'),
    compare: () => import('./commands/compare.ts'),
    up: () => import('./commands/up.ts'),
    fault: () => import('./commands/fault.ts'),
    heal: () => import('./commands/heal.ts'),
    status: () => import('./commands/status.ts'),
    node: () => import('./commands/node.ts'),
  },
  'Check your own algorithm:': {
    list: () => import('./commands/list.ts'),
    new: () => import('./commands/new.ts'),
    check: () => import('./commands/check.ts'),
    threads: () => import('./commands/threads.ts'),
  },
  'Test a real lock, or a protocol that is too large to check:': {
    hunt: () => import('./commands/hunt.ts'),
  },
  'Teach a class:': {
    playground: () => import('./commands/playground.ts'),
    report: () => import('./commands/report.ts'),
    export: () => import('./commands/export.ts'),
  },
};

async function main(): Promise<void> {
  // Only the command in use is loaded, to keep start-up short. Help and suggestions need them all.
  const [wanted] = args;
  const isKnown = Object.values(commands).some((group) => Object.hasOwn(group, wanted));
  for (const [heading, group] of Object.entries(commands)) {
    program.commandsGroup(heading);
    for (const [name, load] of Object.entries(group)) if (name === wanted || !isKnown) (await load()).register(program);
  }
  await program.parseAsync();
}

// A reader that has seen enough, such as `head`, is no error.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE') return;
  printError(`cannot write to standard output: ${error.message}`);
  // At the very end, since the command may yet set a status of its own.
  process.once('exit', () => {
    process.exitCode = exitStatus.noVerdict;
  });
});

main().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : exitStatus.badInput;
  } else if (error instanceof InputError || error instanceof NoVerdictError) {
    // Bad input is one line, even if it quotes a path with a line break in it.
    printError(error instanceof InputError ? printable(error.message + missingExampleAdvice(args)) : error.message);
    process.exitCode = error instanceof InputError ? exitStatus.badInput : exitStatus.noVerdict;
  } else {
    console.error('mutexlab: internal error:', error);
    process.exitCode = exitStatus.noVerdict;
  }
});
