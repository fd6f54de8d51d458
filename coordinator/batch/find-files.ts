// Turns the arguments of `check` into the list of files to check.

import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isProtocolFile } from '../../shared/protocols/catalogue.ts';
import { InputError } from '../../shared/util/errors.ts';
import { fileProblem } from '../store/folder.ts';

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** Files keep the order of the arguments, and a folder's files are sorted by name. `skipped` is what a folder also held. */
export function findFiles(paths: readonly string[]): { files: string[]; skipped: string[] } {
  const skipped: string[] = [];
  const files = paths.flatMap((path) => {
    if (!isFolder(path)) return [path];
    const found = filesIn(path, skipped, true);
    if (found.length === 0) throw new InputError(`${path} holds no file that can be checked`);
    return found;
  });
  return { files: [...new Set(files)], skipped };
}

/**
 * A subfolder beside files usually holds what they import, so it is skipped. A folder that holds only subfolders usually
 * has one for each student, so those are read.
 */
function filesIn(folder: string, skipped: string[], readsSubfolders: boolean): string[] {
  let names: string[];
  try {
    names = readdirSync(folder).sort();
  } catch (error) {
    throw new InputError(`cannot read ${folder}: ${fileProblem(error)}`);
  }
  const paths = names
    .filter((name) => !/^\.|^(node_modules|__pycache__|__MACOSX)$|\.d\.[cm]?ts$/.test(name))
    .map((name) => join(folder, name));
  const isCode = (path: string): boolean => isProtocolFile(path) && !isFolder(path);
  const descends = readsSubfolders && !paths.some(isCode);
  return paths.flatMap((path) => {
    if (isCode(path)) return [path];
    const inside = descends && isFolder(path) ? filesIn(path, [], false) : [];
    if (inside.length === 0) skipped.push(path);
    return inside;
  });
}
