import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { allHold, full, sampled } from '../support/checking.ts';
import { mutexlab, mutexlabJson, scratch, start } from '../support/cli.ts';
import { fixture } from '../support/run.ts';

test('a counterexample is saved beside older ones, and real processes replay it', async () => {
  const cwd = scratch();
  const command = ['check', 'ricart-agrawala-forgetful', '--nodes', '3', '--entries', '1', '--out', 'found'];
  const { status, stdout } = await mutexlab(command, { cwd });
  expect([status, stdout]).toEqual([
    1,
    expect.stringMatching(/16\. n1 receives reply\(number 2\) from n2: .* n1 ENTERS/),
  ]);
  const { json } = await mutexlabJson(command, { cwd });
  expect(json).toMatchObject({
    format: 1,
    counterexample: join('found', 'counterexample-2.yaml'),
    states: expect.any(Number),
  });
  const replay = await mutexlabJson(['run', json.counterexample, '--engine', 'process'], { cwd });
  expect([replay.status, replay.json.properties.exclusion]).toEqual([0, 'violated']);
  expect(new Set(replay.json.nodes.map(({ pid }) => pid)).size).toBe(3);
  const saved = JSON.parse(readFileSync(join(cwd, replay.json.out, 'replay.json'), 'utf8'));
  expect(saved.steps).toHaveLength(16);
});

test('an arbiter that prefers the lowest id violates eventualEntry alone', async () => {
  const { status, json } = await mutexlabJson(['check', fixture('protocols/lowest-first.mjs'), '--entries', 'forever']);
  expect([status, json.properties]).toEqual([1, { ...allHold, eventualEntry: 'violated' }]);
});

test('a search at its limit exits 3', async () => {
  const { status, json } = await mutexlabJson(['check', 'RA', '--max-states', '100']);
  expect([status, json.properties.exclusion, json.counterexample]).toEqual([3, 'unknown', null]);
});

test.runIf(full)('a long hunt shows progress, and Ctrl-C ends it without a verdict', async () => {
  const work = join(scratch(), 'slow.mjs');
  writeFileSync(work, 'export default () => new Promise((done) => setTimeout(done, 50));');
  const { child, done } = start([
    'hunt',
    '--work',
    work,
    '--nodes',
    '1',
    '--entries',
    '1',
    '--runs',
    '1000000',
    '--json',
  ]);
  await new Promise((resolve) => child.stderr.once('data', resolve));
  child.kill('SIGINT');
  const { status, stdout, stderr } = await done;
  expect([status, JSON.parse(stdout).properties.exclusion, stderr]).toEqual([
    3,
    'unknown',
    expect.stringMatching(/^run \d+ of/),
  ]);
});

test('a clean hunt says that it is no proof', async () => {
  const { status, json } = await mutexlabJson(['hunt', 'raymond', '--runs', '5']);
  expect([status, json]).toMatchObject([
    0,
    { runs: 5, counterexample: null, explanation: [expect.stringContaining('no proof')] },
  ]);
});

test.runIf(full)('a clean hunt warns of each fault that it did not test', async () => {
  const hunt = (flags) => mutexlabJson(['hunt', '--runs=20', '--seed=1', '--recovery=regroup', ...flags]);
  const { json, stderr } = await hunt(['--nodes=1', '--faults=drop,restart', '--fault=crash node=n0 after=99']);
  expect(json.warnings).toEqual([
    '"crash node=n0 after=99" fired in no run, so it was not tested.',
    '"drop" fired in no run, so it was not tested.',
  ]);
  expect(stderr).toContain(`warning: ${json.warnings[0]}`);
  expect((await hunt(['--faults=drop', '--fault=duplicate after=2'])).json.warnings).toEqual([]);
});

test.each(
  sampled(1, [
    ['--faults drop --expect progress=violated', 0],
    ['--faults drop --expect exclusion=holds', 1],
    ['--expect progress=violated', 1],
  ]),
)('hunt %s exits %i', async (flags, status) => {
  expect((await mutexlab(`hunt raymond --nodes 2 --runs 20 --seed 1 ${flags}`.split(' '))).status).toBe(status);
});

test('a counterexample says which message overtakes which', async () => {
  const { stdout } = await mutexlab(['check', 'lamport', '--nodes=2', '--entries=1', '--links=unordered']);
  expect(stdout.match(/n\d receives .*OVERTAKING [^:]*/g)).toEqual([
    expect.stringMatching(/receives reply from n\d, OVERTAKING request\(number 1\)$/),
  ]);
});

test.each(
  sampled(2, [
    ['check misra --faults reorder:1', '"--links unordered" allows any'],
    ['hunt misra --fault drop:1', '"drop:1" is a budget, for --faults'],
    ['hunt peterson', 'is a shared-memory algorithm'],
    ['threads misra', 'is a protocol between nodes'],
    ['check misra --links unorderd', 'Did you mean "unordered"'],
    ['check misra --entries 0', '--entries: expected a whole number'],
    ['hunt --faults dorp', 'Did you mean "drop"'],
    ['hunt --engine process', 'a hunt runs in sim'],
  ]),
)('%s is refused', async (line, message) => {
  expect(await mutexlab(line.split(' '))).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});
