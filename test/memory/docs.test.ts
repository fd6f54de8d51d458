import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { algorithms } from '../../node/memory/algorithms/catalogue.ts';
import { mutexlab, root, scratch } from '../support/cli.ts';

const page = readFileSync(join(root, 'docs/memory.md'), 'utf8');

function saveBlock(language, name) {
  const folder = scratch();
  writeFileSync(join(folder, name), page.split(`\`\`\`${language}\n`)[1].split('```')[0]);
  return folder;
}

test("the library's example prints what it says", async () => {
  const folder = saveBlock('js', 'example.mjs');
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(root, join(folder, 'node_modules/mutexlab'), 'junction');
  const { stdout } = await promisify(execFile)(process.execPath, ['example.mjs'], {
    cwd: folder,
    env: { ...process.env, FORCE_COLOR: '0' },
  });
  expect(stdout).toBe('300000 false\n');
});

test('the scenario meets its expectation', async () => {
  const { status, stdout } = await mutexlab(['run', 'steps.yaml'], { cwd: saveBlock('yaml', 'steps.yaml') });
  expect([status, stdout]).toEqual([0, expect.stringContaining('progress: deadlock')]);
});

test('every algorithm is in the catalogue', () => {
  const listedAs = (name) => [
    `\`${name}\``,
    `\`${name.replace(/-monitor$/, '')}\` ✱`,
    `\`${name.replace('matrix-multiply', '')}\``,
  ];
  expect(
    algorithms.map(({ name }) => name).filter((name) => !listedAs(name).some((text) => page.includes(text))),
  ).toEqual([]);
});
