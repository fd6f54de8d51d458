import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { full, sampled } from '../support/checking.ts';
import { mutexlab, mutexlabJson, scratch, start } from '../support/cli.ts';
import { allHold, fixture, isAlive, isRunning, withoutStarvation } from '../support/run.ts';

/** Starts a long run, and waits until its nodes are at work. */
async function startLong(args = [], hasBegun = (out) => Number(readFileSync(join(out, 'counter.txt'), 'utf8')) > 10) {
  const out = scratch();
  const running = start(['run', '--nodes', '3', '--duration', '1h', '--out', out, '--json', ...args], {
    detached: true,
  });
  await expect.poll(() => hasBegun(out)).toBe(true);
  const pids = [0, 1, 2].map((id) => JSON.parse(readFileSync(join(out, `n${id}.log`), 'utf8').split('\n')[0]).pid);
  return { ...running, out, pids };
}

test('five processes make 500 entries with exactly 4,000 messages, and none is left', async () => {
  const { status, json, cwd } = await mutexlabJson([
    'run',
    '--protocol',
    'ricart-agrawala',
    '--nodes',
    '5',
    '--entries',
    '100',
  ]);
  expect(status).toBe(0);
  expect(json).toMatchObject({
    format: 1,
    properties: allHold,
    entries: 500,
    resource: { writes: 500, value: 500, refused: 0 },
  });
  expect(json.messages).toEqual({ total: 4000, perEntry: 8, byType: { request: 2000, reply: 2000 }, overhead: 0 });
  const pids = json.nodes.map(({ pid }) => pid);
  expect(new Set(pids).size).toBe(5);
  expect(pids.filter(isAlive)).toEqual([]);
  expect(JSON.parse(readFileSync(join(cwd, json.out, 'result.json'), 'utf8'))).toEqual(json);
  const logs = ['n0.log', 'n1.log', 'n2.log', 'n3.log', 'n4.log'];
  expect(readdirSync(join(cwd, json.out)).sort()).toEqual([
    'counter.txt',
    ...logs,
    'replay.json',
    'result.json',
    'trace.msgpack',
  ]);
});

test('a violation exits 1, names both nodes, and prints a command that replays it', async () => {
  const cwd = scratch();
  const args = [
    'run',
    '--protocol',
    fixture('protocols/greedy.mjs'),
    '--nodes',
    '2',
    '--entries',
    '20',
    '--out',
    "it's here",
  ];
  const { status, stdout } = await mutexlab(args, { cwd });
  expect(status).toBe(1);
  expect(stdout).toMatch(/exclusion VIOLATED/);
  expect(stdout).toMatch(/n0 entered at .* n1, which entered|n1 entered at .* n0, which entered/);
  expect(stdout).toContain(`mutexlab run 'it'\\''s here/replay.json'`);
  expect((await mutexlab(['run', "it's here/replay.json", '--engine', 'sim'], { cwd })).status).toBe(1);
});

test('the summary sets the measured count beside the formula', async () => {
  const { stdout } = await mutexlab(['run', '--engine', 'sim', '--out', 'here']);
  expect(stdout).toMatch(
    /exclusion holds · progress holds · integrity holds.*8 per entry; formula 2\(N−1\) = 8.*results +here/s,
  );
});

test('expect decides the exit status', async () => {
  const statusOf = async (...args) => (await mutexlab(['run', '--engine', 'sim', ...args])).status;
  const lost = ['--fault', 'drop count=1'];
  expect(await statusOf(...lost, '--expect', 'progress=violated')).toBe(0);
  expect(await statusOf('--expect', 'progress=violated')).toBe(1);
});

test('the demo runs three protocols on threaded processes, and regenerates a lost token', async () => {
  const { status, json } = await mutexlabJson(['demo']);
  expect(status).toBe(0);
  expect(
    json.rows.map(({ scenario, regenerations }) => [
      scenario.protocol,
      scenario.nodes,
      scenario.threads,
      regenerations,
    ]),
  ).toEqual([
    ['ricart-agrawala', 5, 2, 0],
    ['suzuki-kasami', 5, 2, 0],
    ['misra', 5, 2, 0],
    ['misra', 5, 2, 1],
  ]);
});

test.for(
  sampled(4, [
    [['run', '--protocol', 'misr'], '--protocol: unknown protocol "misr". Did you mean "misra"?'],
    [['run', '--nodez', '3'], 'Did you mean --nodes?'],
    [['run', '--nodes', 'many'], '--nodes: expected a whole number'],
    [['run', '--nodes'], 'argument missing'],
    [['run', '--protocol', 'sk', '--fault', 'drop type=tokn'], 'Did you mean "token"? Choose from: request, token.'],
    [['run', 'no\nsuch.yaml'], 'cannot read it: no such file'],
    [['run', '--fault', 'drop', 'type=reply'], '"type=reply" is no file; put each fault in quotes'],
    [['run', '--fault', 'drop', 'type=reply', 'count=1'], 'too many arguments; put each fault in quotes'],
    [['run', 'misra'], '"misra" is a protocol, not a scenario; give it with --protocol'],
    [['run', fixture('protocols/greedy.mjs')], 'is a protocol, not a scenario'],
    [['run', fixture('format-1/scenario')], 'lacks its extension'],
    [['run', '--protocol', 'peterson'], '--protocol: "peterson" is a shared-memory algorithm; use "mutexlab threads"'],
    [['rn'], 'Did you mean run?'],
  ]),
)('%j exits 2 with one line', async ([args, message]) => {
  const { status, stdout, stderr, cwd } = await mutexlab(args);
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr).toMatch(/^mutexlab: [^\n]+\n$/);
  expect(stderr).toContain(message);
  expect(readdirSync(cwd)).toEqual([]);
});

describe('the output folder', () => {
  test('is never overwritten', async () => {
    const out = scratch();
    await mutexlab(['run', '--engine', 'sim', '--out', out]);
    const before = readFileSync(join(out, 'result.json'));
    const { status, stderr } = await mutexlab(['run', '--engine', 'sim', '--out', out]);
    expect([status, readFileSync(join(out, 'result.json'))]).toEqual([2, before]);
    expect(stderr).toContain('already holds');
  });

  test('is refused clearly when it cannot be made', async () => {
    const file = join(scratch(), 'file');
    writeFileSync(file, '');
    const { status, stderr } = await mutexlab(['run', '--out', join(file, 'below')]);
    expect([status, stderr]).toEqual([2, expect.stringContaining('a part of the path is a file')]);
  });

  test.runIf(full)('differs for two runs at once', async () => {
    const cwd = scratch();
    const [a, b] = await Promise.all(
      [1, 2].map(() => mutexlabJson(['run', '--nodes', '2', '--entries', '200'], { cwd })),
    );
    expect(a.json.out).not.toBe(b.json.out);
    for (const { json } of [a, b]) expect(json).toMatchObject({ properties: allHold, resource: { value: 400 } });
  });
});

describe('clean ends', () => {
  test('Ctrl-C keeps the partial result and leaves no node', async () => {
    const { child, done, out, pids } = await startLong(['--threads', '2']);
    process.kill(-child.pid, 'SIGINT');
    const { status, stdout } = await done;
    const result = JSON.parse(stdout);
    expect(status).toBe(3);
    expect(result).toMatchObject({
      ending: 'interrupted',
      properties: { ...allHold, progress: 'unknown' },
    });
    expect(withoutStarvation(result.warnings)).toEqual([]);
    expect(result.entries).toBeGreaterThanOrEqual(10);
    expect(existsSync(join(out, 'result.json'))).toBe(true);
    expect(pids.filter(isAlive)).toEqual([]);
  });

  test.runIf(full)('SIGKILL of the coordinator leaves no node', async () => {
    const { child, pids } = await startLong(['--threads', '2']);
    child.kill('SIGKILL');
    await expect.poll(() => pids.filter(isRunning)).toEqual([]);
  });

  test('nor a paused one', async () => {
    const isPaused = (out) => readFileSync(join(out, 'trace.msgpack')).includes('kind\xa5pause', 'latin1');
    const { child, pids } = await startLong(['--fault', 'pause node=n1 after=5 for=1h'], isPaused);
    child.kill('SIGKILL');
    await expect.poll(() => pids.filter(isRunning)).toEqual([]);
  });

  test('a node that dies by itself is reported with the end of its log', async () => {
    const { status, json, stderr } = await mutexlabJson(['run', '--nodes', '2', '--work', fixture('work/exits.mjs')]);
    expect(status).toBe(3);
    expect(stderr).toMatch(
      /n\d \(pid \d+\) ended by itself with status 7\. The end of its log:.*"msg":"start".*last words/s,
    );
    expect(json.nodes.filter(({ pid }) => isAlive(pid))).toEqual([]);
  });
});
