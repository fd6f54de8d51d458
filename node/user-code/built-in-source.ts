// Lets a built-in algorithm name the line of each step, in the TypeScript file that a reader would open.
import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Algorithm, findAlgorithm } from '../memory/algorithms/catalogue.ts';
import type { SourcePlace } from '../memory/core/source.ts';

const compiledFolder = new URL('../memory/algorithms/', import.meta.url);
const sourceFolder = new URL('../../../node/memory/algorithms/', import.meta.url);

const textOf = (file: string): string => readFileSync(resolve(file), 'utf8');

/** The command is one bundled file. So this loads the algorithm's own module, whose lines the stack then names. */
export async function builtInWithSource(name: string, nameOf: (path: string) => string): Promise<Algorithm> {
  const url = new URL(`catalogue.${import.meta.url.slice(-2)}`, compiledFolder);
  const catalogue: { findAlgorithm: typeof findAlgorithm } = await import(url.href);
  const folder = fileURLToPath(compiledFolder);
  const places = new Map<string, SourcePlace | undefined>();

  function placeOfFrame(frame: string): SourcePlace | undefined {
    const [, address, line, column] = /^\s+at (?:.*? \()?(.+):(\d+):(\d+)\)?$/.exec(frame) ?? [];
    const path = address?.startsWith('file:') ? fileURLToPath(address) : address;
    if (!path?.startsWith(folder)) return undefined;
    const source = join(fileURLToPath(sourceFolder), path.slice(folder.length).replace(/\.js$/, '.ts'));
    const found = existsSync(source)
      ? sourceLine(textOf(path), Number(line), Number(column), textOf(source))
      : undefined;
    return found === undefined ? { file: nameOf(path), line: Number(line) } : { file: nameOf(source), line: found };
  }

  function currentPlace(): SourcePlace | undefined {
    for (const frame of new Error().stack?.split('\n') ?? []) {
      if (!places.has(frame)) places.set(frame, placeOfFrame(frame));
      const place = places.get(frame);
      if (place !== undefined) return place;
    }
    return undefined;
  }

  return { ...(catalogue.findAlgorithm(name) as Algorithm), source: { textOf, currentPlace } };
}

/** The compiler moves lines, but keeps the order of calls. So the nth `.store(` of its output is the nth of the source. */
function sourceLine(compiled: string, line: number, column: number, source: string): number | undefined {
  const offset = compiled.split('\n', line - 1).reduce((sum, text) => sum + text.length + 1, column - 1);
  const call = /^\.?\w+\(/.exec(compiled.slice(compiled[offset - 1] === '.' ? offset - 1 : offset))?.[0];
  if (call === undefined) return undefined;
  const pieces = source.split(call);
  if (pieces.length !== compiled.split(call).length) return undefined;
  const nth = compiled.slice(0, offset + 1).split(call).length;
  return pieces.slice(0, nth).join(call).split('\n').length;
}
