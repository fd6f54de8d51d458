import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { shellWord } from '../../shared/util/format.ts';

test.each(['plain/a.yaml', "l'essai $HOME;`id` \\n.yaml"])('a POSIX shell reads %j back', (path) => {
  expect(execFileSync('sh', ['-c', `printf %s ${shellWord(path, 'linux')}`], { encoding: 'utf8' })).toBe(path);
});

test('on Windows a path gets double quotes, and only if it needs them', () => {
  expect(shellWord('C:\\runs\\replay.json', 'win32')).toBe('C:\\runs\\replay.json');
  expect(shellWord("C:\\My Runs\\l'essai & co.yaml", 'win32')).toBe('"C:\\My Runs\\l\'essai & co.yaml"');
});
