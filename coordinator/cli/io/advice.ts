// Advice for the usual slips on the command line.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../../node/os/installation.ts';
import { shellWord } from '../../../shared/util/format.ts';

export const quoteFaults = `put each fault in quotes, as in --fault "drop type=reply count=1"`;
export const listProtocols = 'give the protocols as one list, as in --protocols misra,raymond';

/** Turns an error of the argument parser into one line that says what to do. `args` begin with the command. */
export function explainUsageError(text: string, args: string[]): string {
  const problem = text
    .replace(/^error: /, '')
    .trim()
    .replace(/\n/g, ' ');
  const [command] = args;
  if (problem.startsWith('too many arguments')) {
    if (args.includes('--fault')) return `too many arguments; ${quoteFaults}`;
    if (command === 'compare') return `too many arguments; ${listProtocols}`;
  }
  if (command === 'check' && problem.startsWith("unknown option '--protocol")) {
    return 'check takes the name or the file without --protocol, as in: mutexlab check misra';
  }
  if (problem.includes('Did you mean')) return problem;
  const isOutsideCommand = command.startsWith('-') || problem.startsWith('unknown command');
  return `${problem.replace(/\.$/, '')}; see "mutexlab ${isOutsideCommand ? '' : `${command} `}--help"`;
}

/** The manual names the examples by their paths in a clone. Anywhere else, this says where they are. */
export function missingExampleAdvice(args: string[]): string {
  const isMissingExample = (path: string): boolean =>
    /^(\.[\\/])?examples[\\/]/.test(path) && !existsSync(path) && existsSync(join(packageRoot, path));
  if (!args.some(isMissingExample)) return '';
  return `. The examples come with mutexlab; copy this folder here: ${shellWord(join(packageRoot, 'examples'))}`;
}
