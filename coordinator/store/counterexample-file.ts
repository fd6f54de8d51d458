import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { printable } from '../../shared/util/format.ts';
import { createOutFolder, writeProblem } from './folder.ts';
import { withRelativePaths } from './saved-paths.ts';

interface SavedCounterexample {
  stem: string[];
  loop: string[];
  scenario: object;
}

/** Saves them all in one folder, and gives their paths. */
export function saveCounterexamples(name: string, all: SavedCounterexample[], out: string | undefined): string[] {
  if (all.length === 0) return [];
  const folder = createOutFolder(out, name, []);
  return all.map((counterexample) => saveCounterexample(name, counterexample, folder));
}

/** Writes the scenario file, with the steps in words as a comment on top, and gives its path. It replaces no file. */
export function saveCounterexample(name: string, counterexample: SavedCounterexample, out: string | undefined): string {
  const { stem, loop, scenario } = counterexample;
  const comment = [...stem, ...loop].map((step, index) => `# ${index + 1}. ${printable(step)}\n`).join('');
  const folder = createOutFolder(out, name, []);
  let path = join(folder, 'counterexample.yaml');
  for (let copy = 2; existsSync(path); copy++) path = join(folder, `counterexample-${copy}.yaml`);
  try {
    writeFileSync(path, comment + stringify(withRelativePaths(scenario, folder), { lineWidth: 0 }), { flag: 'wx' });
  } catch (error) {
    throw writeProblem(path, error);
  }
  return path;
}
