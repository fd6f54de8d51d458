import { join } from 'node:path';
import { checkThreads } from '../../../dist/coordinator/check/threads/check.js';
import { loadAlgorithm } from '../../../dist/node/user-code/algorithm-loader.js';
import { writeFiles } from '../../support/cli.ts';

/** A file whose `create` has this body, which starts on line 2. */
export function fileWith(body: string, head = '', size = 'threads: 2,'): string {
  return `${head}export default { name: 'mine', ${size} create(memory, threads) {\n${body}\n} };\n`;
}

/** Writes the files into a new folder, and gives the path of the first. */
export function save(files: string | Record<string, string>): string {
  const named = typeof files === 'string' ? { 'mine.mjs': files } : files;
  return join(writeFiles(named), Object.keys(named)[0]);
}

export async function checkFile(files: string | Record<string, string>, options = {}) {
  return checkThreads(await loadAlgorithm(save(files)), options);
}

/** All that a check says, whether it gives a report or refuses. */
export async function wordsOf(files: string | Record<string, string>, options = {}): Promise<string> {
  try {
    const { properties, explanation } = await checkFile(files, options);
    return `${Object.values(properties).join(' ')}\n${explanation.join('\n')}`;
  } catch (error) {
    return `${error.name}: ${error.message}`;
  }
}
