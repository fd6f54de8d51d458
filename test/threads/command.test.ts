import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { algorithmNamed } from '../../dist/coordinator/scenario/thread-scenario.js';
import { settingsToRun } from '../../dist/coordinator/threads/run.js';
import { full } from '../support/checking.ts';
import { mutexlab, mutexlabJson } from '../support/cli.ts';
import { repeatUntil } from '../support/workers.ts';

test('single-flag really loses updates, and exits 1', async () => {
  const { status, json, cwd } = await repeatUntil(
    () => mutexlabJson(['threads', 'single-flag', '--out', 'saved']),
    ({ json }) => json.counter.value !== json.counter.writes,
  );
  expect(status).toBe(1);
  expect(json.properties).toEqual({ exclusion: 'violated', integrity: 'violated', progress: 'holds' });
  expect(json.counter.writes).toBe(40_000);
  expect(json.counter.value).toBeLessThan(40_000);
  expect(JSON.parse(readFileSync(join(cwd, 'saved/result.json'), 'utf8'))).toEqual(json);
});

test('a deadlock of sleeping threads ends with who waits for what', async () => {
  const { status, stdout } = await repeatUntil(
    () => mutexlab('threads philosophers-naive --threads 2 --entries 1000000'.split(' ')),
    ({ status }) => status !== 0,
  );
  expect(status).toBe(1);
  expect(stdout).toContain('deadlock: t0 waits in P(fork[1]); t1 waits in P(fork[0]).');
});

test.runIf(full)('several names give a table, and a flag need apply to only one of them', async () => {
  const { status, stdout } = await mutexlab(
    'threads tie-breaker,monitor alternation --threads 2 --entries 50 --discipline urgent'.split(' '),
  );
  expect(status).toBe(0);
  expect(stdout).toMatch(/overtaking.*\npeterson +2 .*all hold\nmonitor +2 .*all hold\nalternation/);
  expect(stdout).toContain('mutexlab check alternation');
});

test('a two-thread algorithm refuses three', async () => {
  const { status, stderr } = await mutexlab(['threads', 'mutex', 'peterson', '--threads', '3']);
  expect([status, stderr]).toEqual([2, 'mutexlab: peterson works for at most 2 threads, not 3\n']);
});

test.each([
  ['petersen', {}, 'Did you mean "peterson"?'],
  ['philosophers', { threads: 1 }, 'needs at least 2 threads'],
  ['ticket', { discipline: 'wait' }, 'ticket takes no --discipline'],
  ['alarm-clock', { entries: 3 }, 'takes no --entries'],
  ['monitor', { discipline: 'urgnet' }, 'Did you mean "urgent"?'],
  ['semaphore-if', { discipline: 'automatic' }, 'not for automatic'],
  ['partial-barrier-loop', { threads: 2, group: 3 }, 'never fills'],
  ['prefix-sum', { barrier: 'butterfly-one-flag' }, 'power of two'],
  ['bounded-buffer', { entries: 'forever' }, 'must be a number'],
])('%s refuses %j', (name, given, message) => {
  expect(() => settingsToRun(algorithmNamed(name), given)).toThrow(message);
});
