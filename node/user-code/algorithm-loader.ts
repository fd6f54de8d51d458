// Finds an algorithm between threads: a built-in one by its name, or a user's by its file.
import { readFileSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { InputError } from '../../shared/util/errors.ts';
import { type Algorithm, findAlgorithm } from '../memory/algorithms/catalogue.ts';
import { refuseSize } from '../memory/algorithms/lock-catalogue.ts';
import type { LockDefinition } from '../memory/core/lock.ts';
import type { Machine } from '../memory/core/machine.ts';
import { isAlgorithmFile, type SourcePlace } from '../memory/core/source.ts';
import { isThreadAlgorithm } from '../memory/core/user-api.ts';
import type { UserCode } from './core/user-code.ts';
import type { UserAlgorithm } from './threads/user-algorithm.ts';

/**
 * It gives undefined for any other name, and for a file whose default export has no `create`. With `withSource`, a
 * built-in algorithm knows the line of each step, as a user's always does.
 */
export async function loadAlgorithm(target: string, { withSource = false } = {}): Promise<Algorithm | undefined> {
  if (isAlgorithmFile(target)) return loadUserAlgorithm(target);
  const algorithm = findAlgorithm(target);
  return algorithm && withSource ? builtInWithSource(algorithm.name) : algorithm;
}

/** A user's lock, for which the threads of one node will compete. */
export async function loadUserLock(target: string, threads: number): Promise<LockDefinition<Machine>> {
  const lock = (await loadUserAlgorithm(target))?.lock;
  if (lock === undefined) throw new InputError(`${target} is not a lock; "mutexlab new NAME --kind lock" writes one`);
  refuseSize(lock, threads);
  return lock;
}

async function loadUserAlgorithm(path: string): Promise<UserAlgorithm | undefined> {
  // The parser is slow to load, and a built-in algorithm does not need it.
  const { loadFile } = await import('./load-file.ts');
  const { code, exported } = await loadFile(path);
  return isThreadAlgorithm(exported) ? threadAlgorithmOf(code) : undefined;
}

/** For a file that has been loaded already, and has turned out to be a thread algorithm. */
export async function threadAlgorithmOf(code: UserCode): Promise<UserAlgorithm> {
  const { compileThreadAlgorithm } = await import('./threads/user-algorithm.ts');
  return compileThreadAlgorithm(code.entry, code.host, shownName);
}

/** A path that is short if it can be, and that opens the file from the working folder. */
function shownName(path: string): string {
  const inside = relative(realpathSync(process.cwd()), path);
  return inside.startsWith(`..${sep}`) || isAbsolute(inside) ? path : inside;
}

/** The command is one bundled file. So this loads the algorithm's own module, whose lines the stack then names. */
async function builtInWithSource(name: string): Promise<Algorithm> {
  const extension = import.meta.url.slice(-2);
  const url = new URL(`../memory/algorithms/catalogue.${extension}`, import.meta.url);
  const folder = dirname(fileURLToPath(url)) + sep;
  const catalogue: { findAlgorithm: typeof findAlgorithm } = await import(url.href);
  function currentPlace(): SourcePlace | undefined {
    for (const frame of new Error().stack?.split('\n') ?? []) {
      const [, address, line] = /^\s+at (?:.*? \()?(.+):(\d+):\d+\)?$/.exec(frame) ?? [];
      const path = address?.startsWith('file:') ? fileURLToPath(address) : address;
      if (path?.startsWith(folder)) return { file: shownName(path), line: Number(line) };
    }
    return undefined;
  }
  const textOf = (file: string): string => readFileSync(resolve(file), 'utf8');
  return { ...(catalogue.findAlgorithm(name) as Algorithm), source: { textOf, currentPlace } };
}
