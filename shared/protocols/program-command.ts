// How a protocol in another language is named: as a Python or Go file, or as "exec:COMMAND ARG…".
import { InputError } from '../util/errors.ts';
import { quote } from '../util/name-matching.ts';

const prefix = 'exec:';

export function isExecCommand(name: string): boolean {
  return name.startsWith(prefix);
}

/** Whether the name stands for a program that speaks the line protocol. */
export function isProgram(name: string): boolean {
  return isExecCommand(name) || /\.(py|go)$/i.test(name);
}

/** Splits the command at spaces. Quotes keep a word together, and nothing else is special, since no shell runs it. */
export function commandWords(name: string): string[] {
  const command = name.slice(prefix.length);
  const word = /(?:[^\s"']|"[^"]*"|'[^']*')+/g;
  if (command.replace(word, '').trim() !== '') throw new InputError(`${quote(name)} has a quote that is not closed`);
  const words = (command.match(word) ?? []).map((text) => text.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
  if (!words[0]) throw new InputError('"exec:" needs a command, such as "exec:java Mine.java"');
  return words;
}

/** The same command with other paths. `rename` is given each word that may be a path, and leaves it by giving undefined. */
export function withCommandPaths(name: string, rename: (word: string) => string | undefined): string {
  const words = commandWords(name).map((word, index) => {
    // A command without a slash is looked up in PATH.
    const mayBePath = index === 0 ? /[\\/]/.test(word) : /[\\/.]/.test(word);
    return (mayBePath && rename(word)) || word;
  });
  const quoted = (word: string): string => (/^[^\s"']+$/.test(word) ? word : `"${word.replaceAll('"', `"'"'"`)}"`);
  return prefix + words.map(quoted).join(' ');
}
