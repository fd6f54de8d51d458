import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkThreads } from '../../../dist/coordinator/check/threads/check.js';
import { replay } from '../../../dist/coordinator/check/threads/replay.js';
import { settingsOf } from '../../../dist/coordinator/scenario/settings.js';
import { algorithmNamed, readThreadScenario } from '../../../dist/coordinator/scenario/thread-scenario.js';
import { algorithms } from '../../../dist/node/memory/algorithms/catalogue.js';
import { exitStatusOf } from '../../../dist/shared/verdict.js';
import { fullOnly, sampled } from '../../support/checking.ts';
import { mutexlab, mutexlabJson } from '../../support/cli.ts';

const run = (scenario) => replay(readThreadScenario([settingsOf(scenario)]));

test.each([
  ...algorithms.filter(({ flaw }) => flaw !== undefined).map(({ name }) => [name, {}]),
  ['await-lock', {}],
  ['test-and-set', { fairness: 'strong' }],
  ['wait-for-write', { fairness: 'none' }],
  ['readers-writers', {}],
  ['ticket', { crashes: 1 }],
  ['dekker', { memory: 'tso' }],
  ['dekker', { memory: 'pso', buffer: 2 }],
  ...fullOnly(['prefix-sum', { barrier: 'butterfly-one-flag' }]),
])('check %s %j finds a flaw, and its counterexample shows it again', async (name, options) => {
  const report = await checkThreads(algorithmNamed(name), options);
  const violated = Object.keys(report.properties).filter((property) => report.properties[property] === 'violated');
  expect(violated).not.toEqual([]);
  expect([...new Set(report.counterexamples.map(({ property }) => property))]).toEqual(violated);
  for (const { property, scenario, stem, loop } of report.counterexamples) {
    const { properties, steps, threads } = run(scenario);
    expect(properties[property]).toBe('violated');
    expect(exitStatusOf(properties, scenario.expect)).toBe(0);
    const withoutChanges = [...stem, ...loop].map((step) => step.split('  [')[0]);
    expect(steps.map(({ thread, words }) => `${threads[thread]} ${words}`)).toEqual(withoutChanges);
  }
});

test('each broken rule has its own counterexample, which ends with the step that breaks it', async () => {
  const { counterexamples } = await checkThreads(algorithmNamed('semaphore-if'));
  const rules = counterexamples.filter(({ rule }) => rule !== undefined);
  expect(rules.map(({ rule }) => rule)).toEqual(
    expect.arrayContaining(['threads are served first come, first served', 's is never negative']),
  );
  for (const { rule, stem } of rules) expect(stem.at(-1)).toContain(`BREAKS THE RULE that ${rule}`);
  expect(rules.find(({ rule }) => rule === 's is never negative').stem.at(-1)).toContain('[s 0 → -1]');
});

test('only a clean check says what it has not tried', async () => {
  const { findings } = await checkThreads(algorithmNamed('ticket'), { threads: 2, entries: 1 });
  expect(findings.lines.at(-1)).toBe('Not tried: more --threads, --entries forever, --memory tso, --faults crash:1.');
  expect((await checkThreads(algorithmNamed('courtesy'))).findings.json.notTried).toBeUndefined();
});

test('check saves the shortest counterexample, and run steps through it', async () => {
  const checked = await mutexlabJson(['check', 'test-then-flag']);
  expect([checked.status, checked.json.states]).toEqual([1, 45]);
  const { status, stdout, cwd } = await mutexlab(['run', checked.json.counterexample, '--out', 'again'], {
    cwd: checked.cwd,
  });
  expect(status).toBe(0);
  expect(stdout).toContain('exclusion VIOLATED (as expected)');
  const result = JSON.parse(readFileSync(join(cwd, 'again/result.json'), 'utf8'));
  expect(result).toMatchObject({ format: 1, initial: { 'flag[0]': 0, 'flag[1]': 0 }, loopStart: null });
  expect(result.steps).toHaveLength(6);
  expect(result.steps.at(-1)).toEqual({
    thread: 1,
    words: 'writes flag[1] = 1; enters the critical section',
    values: { 'flag[0]': 1, 'flag[1]': 1 },
    inside: [0, 1],
  });
});

test('the words and the verdict in a file are not believed', async () => {
  const { scenario } = (await checkThreads(algorithmNamed('peterson-swapped'))).counterexamples[0];
  const mended = run({ ...scenario, algorithm: 'peterson' });
  expect(mended.properties).toEqual({ exclusion: 'holds' });
  expect(mended.steps[1].words).toBe('writes flag[0] = 1');
  expect(exitStatusOf(mended.properties, scenario.expect)).toBe(1);
});

test('a loop must close and be fair, and steps that merely stop show nothing', () => {
  const spin = {
    algorithm: 'test-and-set',
    threads: 2,
    steps: ['t0', 't0', 't1', 't1'],
    loop: ['t1'],
    expect: { progress: 'violated' },
  };
  expect(run({ ...spin, fairness: 'none' }).properties.progress).toBe('violated');
  expect(run(spin)).toMatchObject({
    properties: { progress: 'unknown' },
    explanation: [expect.stringContaining('never gives t0 a step')],
  });
  expect(run({ ...spin, loop: ['t0'] }).explanation[0]).toContain('does not return');
  expect(run({ ...spin, loop: [] }).properties.progress).toBe('unknown');
});

test.each([
  [{ steps: ['t5'] }, 'there is no t5 among 2 threads'],
  [{ steps: ['first'] }, 'a step begins with a thread such as t0'],
  [{ steps: 't0' }, 'expected a list'],
  [{ steps: [] }, 'mutexlab threads await-lock'],
  [{ steps: [0, 0, 1, 1] }, 'step 4 cannot be taken, because t1 is blocked'],
  [{ steps: [0, 0, 0, 0, 0], entries: 1 }, 't0 has finished'],
  [{ steps: ['t0 flushes locked'], memory: 'tso' }, 't0 has no store to locked at the front of a buffer'],
  [{ step: [] }, 'Did you mean "steps"?'],
  [{ version: 2, novelty: 1 }, 'scenario format 2'],
  [{ algorithm: 'petersen' }, 'Did you mean "peterson"?'],
  [{ expect: { integrity: 'holds' } }, 'not judged on integrity'],
])('a scenario with %j is refused', (change, message) => {
  expect(() => run({ algorithm: 'await-lock', threads: 2, steps: ['t0'], ...change })).toThrow(message);
});

test.each(
  sampled(1, [
    ['check peterson --nodes 2', '--nodes does not apply'],
    ['check misra --threads 2', '--threads does not apply'],
    ['check mutex --faults drop:1', 'threads can only crash'],
  ]),
)('%s is bad input', async (command, message) => {
  const { status, stderr } = await mutexlab(command.split(' '));
  expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
});
