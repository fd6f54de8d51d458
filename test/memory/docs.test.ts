import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { algorithms } from '../../dist/node/memory/algorithms/catalogue.js';
import { full, sampled } from '../support/checking.ts';
import { mutexlab, root, scratch } from '../support/cli.ts';
import { blocksOf, followPage } from '../support/manual.ts';

function saveBlock(page, language, index, name) {
  const folder = scratch();
  writeFileSync(join(folder, name), blocksOf(page).filter((block) => block.language === language)[index].body);
  return folder;
}

test.each(
  sampled(1, [
    ['first example', 0, '300000 false\n'],
    ['recipe for pools', 1, 'true\n'],
  ]),
)("the library's %s prints what it says", async (_, index, expected) => {
  const folder = saveBlock('memory-library.md', 'js', index, 'example.mjs');
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(root, join(folder, 'node_modules/mutexlab'), 'junction');
  symlinkSync(join(root, 'node_modules/piscina'), join(folder, 'node_modules/piscina'), 'junction');
  const { stdout } = await promisify(execFile)(process.execPath, ['example.mjs'], {
    cwd: folder,
    env: { ...process.env, FORCE_COLOR: '0' },
  });
  expect(stdout).toBe(expected);
});

test.runIf(full)('the tutorial for threads goes as it says', async () => {
  expect(await followPage('thread-tutorial.md', 'my-lock.mjs')).toBe(7);
});

test.each(sampled(1, ['memory.md', 'memory-models.md', 'thread-code.md', 'thread-catalogue.md']))(
  'the commands of %s print what it shows',
  async (page) => expect(await followPage(page)).toBeGreaterThan(0),
);

test('the scenario meets its expectation', async () => {
  const cwd = saveBlock('memory.md', 'yaml', 0, 'steps.yaml');
  const { status, stdout } = await mutexlab(['run', 'steps.yaml'], { cwd });
  expect([status, stdout]).toEqual([0, expect.stringContaining('progress: deadlock')]);
});

test('every algorithm is in the catalogue', () => {
  const page = readFileSync(join(root, 'docs/thread-catalogue.md'), 'utf8');
  const listedAs = (name) => [
    `\`${name}\``,
    `\`${name.replace(/-monitor$/, '')}\` ✱`,
    `\`${name.replace('matrix-multiply', '')}\``,
  ];
  expect(
    algorithms.map(({ name }) => name).filter((name) => !listedAs(name).some((text) => page.includes(text))),
  ).toEqual([]);
});
