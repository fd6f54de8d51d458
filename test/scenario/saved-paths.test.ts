import { cpSync, mkdirSync, realpathSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readScenarioFile } from '../../dist/coordinator/scenario/file.js';
import { resolveExperiment } from '../../dist/coordinator/scenario/resolve.js';
import { withRelativePaths } from '../../dist/coordinator/store/saved-paths.js';
import { scratch } from '../support/cli.ts';
import { fixture } from '../support/run.ts';

/** A project with a protocol in src/ and a scenario saved in runs/1/. */
function project(save) {
  const base = realpathSync(scratch());
  const [home, other] = [join(base, 'home'), join(base, 'other place')];
  mkdirSync(join(home, 'runs/1'), { recursive: true });
  cpSync(fixture('protocols/greedy.mjs'), join(home, 'src/mine.mjs'));
  const saved = save({ version: 1, protocol: join(home, 'src/mine.mjs'), work: null }, join(home, 'runs/1'));
  writeFileSync(join(home, 'runs/1/replay.json'), JSON.stringify(saved));
  return { home, other, saved };
}

async function protocolOf(folder) {
  return (await resolveExperiment(readScenarioFile(join(folder, 'replay.json')))).scenario.protocol;
}

test("a copied project replays its own protocol, and not the original's", async () => {
  const { home, other, saved } = project(withRelativePaths);
  cpSync(home, other, { recursive: true });
  expect(saved).toEqual({ version: 1, protocol: '../../src/mine.mjs', work: null });
  expect(await protocolOf(join(other, 'runs/1'))).toBe(join(other, 'src/mine.mjs'));
});

test("a run's folder opens through a symbolic link", async () => {
  const { home, other } = project(withRelativePaths);
  symlinkSync(join(home, 'runs/1'), other, 'junction');
  expect(await protocolOf(other)).toBe(join(home, 'src/mine.mjs'));
});

test('an absolute path of an older version opens, also after the project has moved', async () => {
  const { home, other } = project((scenario) => scenario);
  expect(await protocolOf(join(home, 'runs/1'))).toBe(join(home, 'src/mine.mjs'));
  renameSync(home, other);
  expect(await protocolOf(join(other, 'runs/1'))).toBe(join(other, 'src/mine.mjs'));
});

test('a wrong path in a file that mutexlab did not save is refused', async () => {
  const { home, other } = project(({ protocol }) => ({ protocol }));
  renameSync(home, other);
  await expect(protocolOf(join(other, 'runs/1'))).rejects.toThrow(`there is no file ${join(home, 'src/mine.mjs')}`);
});

test('the files in a command are saved relative too', () => {
  const { saved } = project(({ protocol }, folder) =>
    withRelativePaths({ protocol: `exec:node "${protocol}" --level 1.5` }, folder),
  );
  expect(saved.protocol).toBe('exec:node ../../src/mine.mjs --level 1.5');
});
