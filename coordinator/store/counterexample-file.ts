import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { printable } from '../../shared/util/format.ts';
import { createOutFolder, writeProblem } from './folder.ts';

/** Writes the scenario file, with the steps in words as a comment on top, and gives its path. It replaces no file. */
export function saveCounterexample(
  name: string,
  counterexample: { stem: string[]; loop: string[]; scenario: object },
  out: string | undefined,
): string {
  const { stem, loop, scenario } = counterexample;
  const comment = [...stem, ...loop].map((step, index) => `# ${index + 1}. ${printable(step)}\n`).join('');
  const folder = createOutFolder(out, name, []);
  let path = join(folder, 'counterexample.yaml');
  for (let copy = 2; existsSync(path); copy++) path = join(folder, `counterexample-${copy}.yaml`);
  try {
    writeFileSync(path, comment + stringify(scenario, { lineWidth: 0 }), { flag: 'wx' });
  } catch (error) {
    throw writeProblem(path, error);
  }
  return path;
}
