import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { root, scratch } from '../support/cli.ts';
import { allHold, fixture } from '../support/run.ts';

test('a program written against release 0.1 still compiles, and gets the same answers', async () => {
  const cwd = scratch();
  cpSync(fixture('release-0.1'), cwd, { recursive: true });
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(root, join(cwd, 'node_modules/mutexlab'), 'junction');
  const node = (...args) => promisify(execFile)(process.execPath, args, { cwd });
  const flags = '--strict --module nodenext --target es2022 --outDir built program.ts protocol.ts work.ts';
  await node(join(root, 'node_modules/typescript/bin/tsc'), ...flags.split(' '));
  expect(JSON.parse((await node('built/program.js')).stdout)).toEqual({
    real: [allHold, 12, 24, 12],
    faulty: ['violated', 'stalled', 1, 'heavy'],
    cluster: [1, ['idle', 'idle'], 1],
    memory: [false, 1, 2, 3, 4, true, true, true, 'function'],
  });
});
