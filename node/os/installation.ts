import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export interface Manifest {
  version: string;
  dependencies?: Record<string, string>;
}

export function manifestOf(folder: string): Manifest {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
}

/** The nearest folder, from `start` upwards, that holds `path`. */
export function folderWith(path: string, start: string): string | undefined {
  if (existsSync(join(start, path))) return start;
  return dirname(start) === start ? undefined : folderWith(path, dirname(start));
}

/** The checkout or the installed package from which this code runs. */
export const packageRoot = folderWith('package.json', fileURLToPath(new URL('.', import.meta.url))) as string;
