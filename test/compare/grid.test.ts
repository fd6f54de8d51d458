import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { resolveGrid } from '../../dist/coordinator/compare/grid.js';
import { readScenarioFile } from '../../dist/coordinator/scenario/file.js';
import { settingsOf } from '../../dist/coordinator/scenario/settings.js';
import { eleven, grid, protocolFile } from './support.ts';

const valuesOf = (cells, key) => cells.map(({ experiment }) => experiment.scenario[key]);

test('by default it is the eleven on five simulated nodes, with one seed', async () => {
  const cells = await resolveGrid([]);
  expect(cells.map(({ name }) => name)).toEqual(eleven);
  expect(cells[0].experiment.scenario).toMatchObject({ engine: 'sim', nodes: 5, load: 'heavy', latency: '1ms' });
  expect(new Set(cells.flatMap(({ seeds }) => seeds)).size).toBe(1);
});

test.each([
  ['3,5,9', [3, 5, 9]],
  ['2..5', [2, 3, 4, 5]],
  [' 2 - 4, 3..5,, 64 ', [2, 3, 4, 5, 64]],
  [
    [7, '1..2'],
    [7, 1, 2],
  ],
])('nodes %j', async (nodes, expected) => {
  expect(valuesOf(await grid({ protocols: 'ra', nodes }), 'nodes')).toEqual(expected);
});

test('protocols stand side by side, and an alias makes no second line', async () => {
  const cells = await grid({ protocols: 'ra,Central,ricart-agrawala', nodes: '2,3', load: 'light,heavy' });
  expect(cells.map(({ name, experiment: { scenario } }) => `${name[0]}${scenario.nodes}${scenario.load[0]}`)).toEqual(
    'r2l c2l r3l c3l r2h c2h r3h c3h'.split(' '),
  );
});

test('large clusters make fewer entries, unless told how many', async () => {
  const nodes = '20,256,2000';
  expect(valuesOf(await grid({ protocols: 'ra', nodes }), 'entries')).toEqual([100, 8, 2]);
  expect(valuesOf(await grid({ protocols: 'ra', nodes, entries: 100 }), 'entries')).toEqual([100, 100, 100]);
  expect(valuesOf(await grid({ protocols: 'ra', nodes, duration: '1s' }), 'entries')).toEqual([null, null, null]);
});

test('repeats count up from the seed, and wrap', async () => {
  const [{ seeds }] = await grid({ protocols: 'ra', seed: 2 ** 32 - 2 }, { repeat: '3' });
  expect(seeds).toEqual([2 ** 32 - 2, 2 ** 32 - 1, 0]);
});

test('faults apply together, or each alone after a run without', async () => {
  const settings = { protocols: 'ra', faults: ['drop count=1', 'crash node=n1'] };
  expect(valuesOf(await grid(settings), 'faults')).toEqual([settings.faults]);
  const alone = valuesOf(await grid(settings, { eachFault: true }), 'faults');
  expect(alone).toEqual([[], ['drop count=1'], ['crash node=n1']]);
});

test("a file's lists work, its paths are its own, and flags win", async () => {
  const mine = protocolFile({ file: 'a,b.mjs' });
  const file = join(dirname(mine), 'grid.yaml');
  writeFileSync(file, 'Protocols:\n  - sk\n  - a,b.mjs\nnodes: [2, 3]\nengine: process\n');
  const cells = await resolveGrid([readScenarioFile(file), settingsOf({ nodes: '4' })]);
  expect(valuesOf(cells, 'protocol')).toEqual(['suzuki-kasami', mine]);
  expect(cells[1].experiment.scenario).toMatchObject({ nodes: 4, engine: 'process' });

  writeFileSync(file, 'hold: 1ms\nnodes: [2, many]\n');
  await expect(resolveGrid([readScenarioFile(file)])).rejects.toThrow(/grid.yaml:2: nodes: .*"many"/);
});

test('a file that shares a name with another protocol goes by its path', async () => {
  const cells = await grid({ protocols: ['all', protocolFile({ name: 'central' }), protocolFile()] });
  expect(cells.map(({ name }) => name)).toEqual([...eleven, expect.stringMatching(/mine\.mjs$/), 'mine']);
});

test.each([
  [{ protocols: 'ra,maekava' }, {}, /Did you mean "maekawa"/],
  [{ protocols: ',' }, {}, /the list is empty/],
  [{ protocols: 'ra', protocol: 'sk' }, {}, /protocol is given twice/],
  [{ nodes: '9..3' }, {}, /write 3\.\.9/],
  [{ nodes: '0..3' }, {}, /from 1 to/],
  [{ nodes: '2..' }, {}, /found "2\.\."/],
  [{ nodes: '5,200', engine: 'process' }, {}, /at most 128 nodes/],
  [{ nodes: '1..2000' }, {}, /22,000 runs; the limit is 10,000/],
  [{ batch: '1..1000000' }, {}, /more than 10,000 runs/],
  [{ load: 'light,hevy' }, {}, /Did you mean "heavy"/],
  [{ nodes: '5,2', faults: 'crash node=n3' }, {}, /there is no n3/],
  [{ protocols: 'sk,ra', faults: 'drop type=token' }, {}, /unknown message type "token".*That is for ra;/],
  [{}, { repeat: '0' }, /--repeat: /],
  [{}, { eachFault: true }, /needs at least one --fault/],
])('%j %j is refused before anything runs', async (settings, options, message) => {
  await expect(grid(settings, options)).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringMatching(message),
  });
});
