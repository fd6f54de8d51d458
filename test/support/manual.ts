import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { mutexlab, root, scratch } from './cli.ts';

export function blocksOf(page) {
  const text = readFileSync(join(root, 'docs', page), 'utf8');
  return [...text.matchAll(/^```(\w+)\n(.*?)^```/gms)].map(([, language, body]) => ({ language, body }));
}

/** Does what a page tells its reader to do, and gives the number of commands. Its code and its diffs go to `fileName`. */
export async function followPage(page, fileName = 'unused') {
  const cwd = scratch();
  const file = join(cwd, fileName);
  let commands = 0;
  for (const { language, body } of blocksOf(page)) {
    if (language === 'ts' || language === 'js') writeFileSync(file, body);
    else if (language === 'diff') {
      const [before, after] = [/^\+.*\n/gm, /^-.*\n/gm].map((other) => body.replace(other, '').replace(/^./gm, ''));
      const source = readFileSync(file, 'utf8');
      expect(source).toContain(before);
      writeFileSync(file, source.replace(before, after));
    } else {
      for (const session of body.split(/^\$ mutexlab /m).slice(1)) {
        const [command, ...shown] = session.trimEnd().split('\n');
        const { stdout } = await mutexlab(command.split(' '), { cwd });
        for (const part of shown.flatMap((line) => line.split('…'))) expect(stdout, command).toContain(part);
        commands++;
      }
    }
  }
  return commands;
}
