import type { Command } from 'commander';
import { InputError } from '../../../shared/util/errors.ts';
import { printable, shellWord } from '../../../shared/util/format.ts';
import { pickName, quote } from '../../../shared/util/name-matching.ts';
import { jsonOption } from '../flags/output-flags.ts';
import { print, printError, printJson } from '../io/output.ts';
import { clientStarter } from '../templates/client.ts';
import { writeStarter } from '../templates/protocol.ts';
import { threadStarter } from '../templates/thread-starters.ts';

interface StarterKind {
  /** It is left out for a protocol, whose text depends on the file's language. */
  textOf?(name: string): string;
  /** The commands to try next. */
  next(file: string): string[];
}

const onThreads = (kind: Parameters<typeof threadStarter>[0]): StarterKind => ({
  textOf: (name) => threadStarter(kind, name),
  next: (file) => [`mutexlab check ${file}`, `mutexlab threads ${file}`],
});

const kinds: Record<string, StarterKind> = {
  protocol: { next: (file) => [`mutexlab check ${file}`, `mutexlab run --protocol ${file}`] },
  lock: onThreads('lock'),
  barrier: onThreads('barrier'),
  program: onThreads('program'),
  client: {
    textOf: clientStarter,
    next: (file) => ['npm install ioredis', `mutexlab run --protocol ${file}`, `mutexlab hunt ${file}`],
  },
};

const otherLanguages = /\.(c|cc|cpp|cs|java|kt|scala|rs|rb|erl|exs?|hs|ml|php|swift)$/i;

export function register(program: Command): void {
  program
    .command('new')
    .description('write a starter file for your own protocol, thread code or lock client')
    .argument('<name>', 'it becomes NAME.ts, unless it ends in .ts, .mts, .js or .mjs, or for a protocol in .py or .go')
    .option(
      '--kind <kind>',
      'protocol, between nodes (default); lock, barrier or program, between threads; client, for a real lock such as Redis',
    )
    .addOption(jsonOption())
    .addHelpText(
      'after',
      `
Examples:
  mutexlab new my-protocol
  mutexlab new protocols/ring.py
  mutexlab new my-lock.mjs --kind lock
  mutexlab new my-redis-lock.mjs --kind client`,
    )
    .action((name: string, flags: { kind?: string; json?: boolean }) => {
      const kind = pickName('kind', flags.kind ?? 'protocol', Object.keys(kinds));
      const { textOf, next } = kinds[kind];
      if (textOf && /\.(py|go)$/i.test(name)) {
        throw new InputError(`only a protocol can be written in Python or Go; a ${kind} is TypeScript or JavaScript`);
      }
      if (otherLanguages.test(name)) {
        throw new InputError(
          `there is no starter for ${quote(name)}. A protocol in any other language runs as --protocol "exec:COMMAND"; see docs/line-protocol.md`,
        );
      }
      const file = writeStarter(name, textOf);
      if (flags.kind === undefined && name !== kind && Object.hasOwn(kinds, name)) {
        printError(`warning: ${file} is a protocol between nodes; for a ${name}, add --kind ${name}`);
      }
      if (flags.json) return printJson({ format: 1, file });
      print(`Wrote ${printable(file)}. Try it, then make it your own:`);
      for (const command of next(printable(shellWord(file)))) print(`  ${command}`);
    });
}
