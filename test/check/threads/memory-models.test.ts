import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { checkThreads } from '../../../dist/coordinator/check/threads/check.js';
import { loadAlgorithm } from '../../../dist/node/user-code/algorithm-loader.js';
import { fullOnly } from '../../support/checking.ts';
import { checkFile, fileWith, save } from './own-file.ts';

const check = async (target, options) => checkThreads(await loadAlgorithm(target, { withSource: true }), options);

/** The code at each place, without its semicolon. */
const codeAt = (sets) =>
  sets.map((set) => set.map(({ file, line }) => readFileSync(file, 'utf8').split('\n')[line - 1].trim().slice(0, -1)));

test.each([
  ['store-buffering', 'sc', '01 10 11'],
  ['store-buffering', 'tso', '00 01 10 11'],
  ['store-buffering', 'pso', '00 01 10 11'],
  ['message-passing', 'sc', '00 01 11'],
  ['message-passing', 'tso', '00 01 11'],
  ['message-passing', 'pso', '00 01 10 11'],
])('%s under %s reads %s', async (name, memory, outcomes) => {
  const { findings, bounds } = await check(name, { memory });
  expect(findings.json.finalStates.map(({ r0, r1 }) => `${r0}${r1}`).join(' ')).toBe(outcomes);
  expect(bounds.join()).toContain(`memory ${memory}`);
});

const bakery = fileWith(`const choosing = memory.words('choosing', 2), number = memory.words('number', 2);
  return { unlock: (me) => number[me].store(0), lock(me) {
    choosing[me].store(1);
    const mine = 1 + number[1 - me].load();
    number[me].store(mine);
    choosing[me].store(0);
    while (choosing[1 - me].load());
    for (let theirs; (theirs = number[1 - me].load()) !== 0 && (theirs < mine || (theirs === mine && me === 1)); );
  } };`);

const [raise, chooses, numbers] = ['flag[me].store(1)', 'choosing[me].store(1)', 'number[me].store(mine)'];

test.each([
  ['peterson', 'tso', [['turn.store(other)']]],
  ['peterson', 'pso', [[raise, 'turn.store(other)']]],
  ['dekker', 'tso', [[raise, raise]]],
  ['dekker', 'pso', [[raise, raise]]],
  ...fullOnly(
    [
      "Lamport's bakery",
      'tso',
      [
        [chooses, numbers],
        [chooses, 'choosing[me].store(0)'],
      ],
    ],
    ["Lamport's bakery", 'pso', [[chooses, numbers]]],
  ),
])('%s under %s needs fences after %j', async (name, memory, expected) => {
  const target = name.endsWith('bakery') ? save(bakery) : name;
  const { properties, findings } = await check(target, { memory, entries: 2, findFences: true });
  expect(properties.exclusion).toBe('violated');
  expect(codeAt(findings.json.fences)).toEqual(expected);
});

test('under pso, a late store of the turn can leave Dekker stuck, so progress needs a third fence', async () => {
  const { findings } = await check('dekker', { memory: 'pso', buffer: 2, findFences: true });
  expect(codeAt(findings.json.fencesForAllProperties)).toEqual([[raise, raise, 'turn.store(1 - me)']]);
});

test.each([
  ['test-and-set', [[]]],
  ['peterson-swapped', []],
])('%s has the fences %j', async (name, fences) => {
  expect((await check(name, { memory: 'tso', findFences: true })).findings.json.fences).toEqual(fences);
});

test('a counterexample shows each store enter its buffer, and reach memory', async () => {
  const body = `const data = memory.word('data'), flag = memory.word('flag'); return { run(me) {
    if (me === 1) return memory.assert(flag.load() <= data.load(), 'the data comes first');
    data.store(1);
    flag.store(data.load());
  } };`;
  const [{ stem }] = (await checkFile(fileWith(body), { memory: 'pso' })).counterexamples;
  expect(stem.map((step) => step.replace(/\(.*:/, '('))).toEqual([
    't0 writes data = 1 into its buffer  (4)',
    't0 reads data = 1 from its own buffer  (5)',
    't0 writes flag = 1 into its buffer  (5)',
    't0 flushes flag = 1 to memory  [flag 0 → 1]  (5)',
    't1 reads flag = 1  (3)',
    't1 reads data = 0; BREAKS THE RULE that the data comes first  (3)',
  ]);
});

test.each(['memory.fence()', 'own[me].add(0)'])('%s empties the buffer', async (fence) => {
  const body = `const flag = memory.words('flag', 2), own = memory.words('own', 2);
    return { run(me) { flag[me].store(1); ${fence}; own[me].store(flag[1 - me].load()); },
      finish: () => memory.assert(own.some((word) => word.load() === 1), 'one sees the other') };`;
  expect((await checkFile(fileWith(body), { memory: 'pso' })).properties.invariant).toBe('holds');
  expect((await checkFile(fileWith(body.replace(fence, '')), { memory: 'pso' })).properties.invariant).toBe('violated');
});

test('fairness makes a store reach memory', async () => {
  expect((await check('wait-for-write', { memory: 'tso' })).properties.progress).toBe('holds');
});

test.each([
  [{ findFences: true }, '--find-fences needs --memory tso'],
  [{ buffer: 2 }, '--buffer needs --memory tso'],
  [{ memory: 'tos' }, 'memory model'],
])('%j is bad input', async (options, message) => {
  await expect(check('peterson', options)).rejects.toThrow(message);
});
