// The paths in a saved scenario are relative to the saved file, so that a project can be copied or moved.

import { existsSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep, win32 } from 'node:path';
import { isExecCommand, withCommandPaths } from '../../shared/protocols/program-command.ts';

/** The keys of a cluster's or a thread scenario that may name a file. */
const pathKeys = ['protocol', 'work', 'localLock', 'algorithm'];

/** The scenario as it must be written to a file in that folder. */
export function withRelativePaths<Saved extends object>(scenario: Saved, folder: string): Saved {
  const entries = Object.entries(scenario).map(([key, value]) => {
    if (!pathKeys.includes(key) || typeof value !== 'string') return [key, value];
    if (isExecCommand(value)) return [key, withCommandPaths(value, (word) => relativeWord(folder, word))];
    return [key, isAbsolute(value) ? relativePath(folder, value) : value];
  });
  return Object.fromEntries(entries);
}

/**
 * The file that a scenario in that folder names, or undefined. Older versions saved absolute paths. If `wasSaved`
 * and such a path leads nowhere, the project may have moved, so the file is looked for above the folder.
 */
export function findNamedFile(folder: string, path: string, wasSaved: boolean): string | undefined {
  const candidates = [resolve(folder, path), resolve(realPath(folder), path)];
  if (wasSaved && win32.isAbsolute(path)) candidates.push(...movedPaths(resolve(folder), path));
  return candidates.find((candidate) => existsSync(candidate));
}

/** A file that shares no top folder with the saved one, such as /usr/bin/java, will not move with the project. */
function relativeWord(folder: string, word: string): string | undefined {
  if (!isAbsolute(word) || !existsSync(word)) return undefined;
  const topOf = (path: string): string => realPath(path).split(sep, 2).join(sep);
  return topOf(word) === topOf(folder) ? relativePath(folder, word) : undefined;
}

function relativePath(folder: string, file: string): string {
  const path = relative(realPath(folder), realPath(file));
  // On Windows, no relative path leads to another drive.
  if (isAbsolute(path)) return path;
  return `${path.startsWith(`..${sep}`) ? '' : './'}${path.replaceAll(sep, '/')}`;
}

/** Each ending of the old path under each folder above the saved file. The nearest folder and longest ending come first. */
function movedPaths(folder: string, oldPath: string): string[] {
  const parts = oldPath.split(/[\\/]/).slice(1);
  const here = parts.map((_, first) => join(folder, ...parts.slice(first)));
  return dirname(folder) === folder ? here : [...here, ...movedPaths(dirname(folder), oldPath)];
}

function realPath(path: string): string {
  return existsSync(path) ? realpathSync(path) : resolve(path);
}
