import { existsSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatCounterexample, type SavedCounterexample } from './counterexample-yaml.ts';
import { createOutFolder, writeProblem } from './folder.ts';
import { withRelativePaths } from './saved-paths.ts';

/** Saves them all in one folder, and gives their paths. */
export function saveCounterexamples(name: string, all: SavedCounterexample[], out: string | undefined): string[] {
  if (all.length === 0) return [];
  const folder = createOutFolder(out, name, []);
  const files = all.map((counterexample) => saveCounterexample(name, counterexample, folder));
  // `report` knows the files of one search by their time, however long a busy machine took to write them.
  const now = new Date();
  for (const file of files) utimesSync(file, now, now);
  return files;
}

/** Writes the scenario file, and gives its path. It replaces no file. */
export function saveCounterexample(name: string, counterexample: SavedCounterexample, out: string | undefined): string {
  const folder = createOutFolder(out, name, []);
  const scenario = withRelativePaths(counterexample.scenario, folder);
  let path = join(folder, 'counterexample.yaml');
  for (let copy = 2; existsSync(path); copy++) path = join(folder, `counterexample-${copy}.yaml`);
  try {
    writeFileSync(path, formatCounterexample({ ...counterexample, scenario }), { flag: 'wx' });
  } catch (error) {
    throw writeProblem(path, error);
  }
  return path;
}
