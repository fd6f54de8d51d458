// Finds an algorithm between threads: a built-in one by its name, or a user's by its file.
import { realpathSync } from 'node:fs';
import { isAbsolute, relative, sep } from 'node:path';
import { InputError } from '../../shared/util/errors.ts';
import { type Algorithm, findAlgorithm } from '../memory/algorithms/catalogue.ts';
import { refuseSize } from '../memory/algorithms/lock-catalogue.ts';
import type { LockDefinition } from '../memory/core/lock.ts';
import type { Machine } from '../memory/core/machine.ts';
import { isAlgorithmFile } from '../memory/core/source.ts';
import { isThreadAlgorithm } from '../memory/core/user-api.ts';
import { builtInWithSource } from './built-in-source.ts';
import type { UserAlgorithm } from './threads/user-algorithm.ts';

/**
 * It gives undefined for any other name, and for a file whose default export has no `create`. With `withSource`, a
 * built-in algorithm knows the line of each step, as a user's always does.
 */
export async function loadAlgorithm(target: string, { withSource = false } = {}): Promise<Algorithm | undefined> {
  if (isAlgorithmFile(target)) return loadUserAlgorithm(target);
  const algorithm = findAlgorithm(target);
  return algorithm && withSource ? builtInWithSource(algorithm.name, shownName) : algorithm;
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
  if (!isThreadAlgorithm(exported)) return undefined;
  const { compileThreadAlgorithm } = await import('./threads/user-algorithm.ts');
  return compileThreadAlgorithm(code.entry, code.host, shownName);
}

/** A path that is short if it can be, and that opens the file from the working folder. */
function shownName(path: string): string {
  const inside = relative(realpathSync(process.cwd()), path);
  return inside.startsWith(`..${sep}`) || isAbsolute(inside) ? path : inside;
}
