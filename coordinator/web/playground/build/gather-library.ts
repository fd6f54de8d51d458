// Reads what the playground can open from the source tree. It runs only in the build.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parse } from 'yaml';
import { type Algorithm, algorithms } from '../../../../node/memory/algorithms/catalogue.ts';
import { protocolCatalogue, timedCatalogue } from '../../../../shared/protocols/catalogue.ts';
import { scenarioDefaults } from '../../../../shared/scenario/keys.ts';
import { challenges } from '../challenges.ts';
import type { Fields, LibraryEntry, SourceFile } from '../library.ts';
import { standaloneSource } from './standalone.ts';

const timeBounds: Fields = { maxDelay: '10ms', maxHold: '20ms' };

/** `root` is the top of the source tree. The first entry is what a new visitor sees. */
export function gatherLibrary(root: string, starters: Record<string, SourceFile>): LibraryEntry[] {
  const builtIns = [...threadEntries(root), ...protocolEntries(root)];
  const builtIn = (name: string): LibraryEntry => builtIns.find(({ id }) => id === name) as LibraryEntry;
  return [
    ...challenges.map(({ title, code, settings, ...challenge }, index): LibraryEntry => {
      const folder = join(root, 'coordinator/web/playground/challenges');
      const file = 'file' in code ? fileAt(join(folder, code.file)) : builtIn(code.builtIn).file;
      return { id: `challenge-${index + 1}`, group: 'Challenges', title, file, settings, challenge };
    }),
    ...Object.entries(starters).map(([kind, file]) => ({
      id: `new-${kind}`,
      group: 'Start your own',
      title: `A new ${kind}`,
      file,
    })),
    ...builtIns,
    ...filesIn(join(root, 'examples/threads'), /\.m?[jt]s$/).map((path) => example(path, { file: fileAt(path) })),
    ...filesIn(join(root, 'examples'), /\.yaml$/).flatMap((path) => scenarioEntry(path, builtIn)),
  ];
}

function fileAt(path: string): SourceFile {
  return { name: basename(path), text: readFileSync(path, 'utf8').replaceAll('\r\n', '\n') };
}

/** The build of a Docker image has no examples. */
function filesIn(folder: string, pattern: RegExp, recursive = false): string[] {
  const names = existsSync(folder) ? readdirSync(folder, { recursive, encoding: 'utf8' }) : [];
  return names
    .filter((name) => pattern.test(name))
    .sort()
    .map((name) => join(folder, name));
}

function summaryOf(summary: string | undefined, flaw: string | undefined): string {
  const sentence = (text: string): string => `${text.replace(/^[a-z](?!\d)/, (letter) => letter.toUpperCase())}.`;
  return flaw === undefined ? sentence(summary ?? '') : `This one is wrong on purpose: ${flaw}.`;
}

function threadEntries(root: string): LibraryEntry[] {
  const paths = filesIn(join(root, 'node/memory/algorithms'), /\.ts$/, true);
  const files = paths.map((path) => ({ path, text: fileAt(path).text }));
  const entryOf = ({ name, kind, summary, flaw }: Algorithm): LibraryEntry => {
    // A name may be put together from parts, so its beginning has to do.
    const prefixes = name.split('-').map((_, index, parts) => parts.slice(0, parts.length - index).join('-'));
    const marks = [`name: '${name}'`, `'${name}'`, ...prefixes.flatMap((prefix) => [`\`${prefix}-`, `'${prefix}'`])];
    const [found] = marks.flatMap((mark) => files.filter(({ text }) => text.includes(mark)));
    if (found === undefined) throw new Error(`the playground cannot find the source of ${name}`);
    const isReadOnly = kind !== 'lock' || /\bMachine\b/.test(found.text);
    return {
      id: name,
      group: kind === 'lock' ? 'Locks between threads' : 'Barriers, semaphores and monitors',
      title: name,
      summary: summaryOf(summary, flaw),
      file: { name: `${name}.ts`, text: isReadOnly ? found.text : standaloneSource(found.path) },
      builtIn: name,
      ...(isReadOnly && { isReadOnly }),
    };
  };
  return algorithms.map(entryOf);
}

function protocolEntries(root: string): LibraryEntry[] {
  return [...protocolCatalogue, ...timedCatalogue].map(({ protocol: { name, summary, timed }, flaw }) => ({
    id: name,
    group: 'Protocols between nodes',
    title: name,
    summary: summaryOf(summary, flaw),
    file: { name: `${name}.ts`, text: standaloneSource(join(root, 'shared/protocols', `${name}.ts`)) },
    builtIn: name,
    ...(timed && { settings: timeBounds }),
  }));
}

function example(path: string, content: Pick<LibraryEntry, 'file'> & Partial<LibraryEntry>): LibraryEntry {
  const title = basename(path).replace(/\.\w+$/, '');
  return { group: 'Examples between threads', ...content, id: `example-${title}`, title };
}

/** A scenario opens as the source of its protocol, with its keys in the simulator's fields. */
function scenarioEntry(path: string, builtIn: (name: string) => LibraryEntry | undefined): LibraryEntry[] {
  const { text } = fileAt(path);
  const { protocol = scenarioDefaults.protocol, nodes = scenarioDefaults.nodes, params = {}, ...keys } = parse(text);
  const { engine, expect, version, faults = [], ...fields } = keys;
  const source = builtIn(protocol);
  const isPlain = [...Object.values(fields), ...faults].every((value) => typeof value !== 'object');
  if (source === undefined || !isPlain || 'work' in fields || 'localLock' in fields) return [];
  const paramsText = Object.entries(params)
    .map(([name, value]) => `${name}=${value}`)
    .join(', ');
  const texts = Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, `${value}`]));
  return [
    example(path, {
      group: 'Example scenarios',
      summary: [...text.matchAll(/^# (?!yaml-language)(.*)/gm)].map(([, line]) => line).join(' '),
      file: source.file,
      settings: { ...source.settings, nodes: `${nodes}`, params: paramsText },
      simulation: { ...texts, seed: texts.seed ?? '1', faults: faults.join('; ') },
    }),
  ];
}
