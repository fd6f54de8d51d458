// What a running node does with params, storage, tokens and `lost`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { FileStorage } from '../../dist/node/workload/file-storage.js';
import { full, long, sampled } from '../support/checking.ts';
import { root, scratch } from '../support/cli.ts';
import { beginRemote } from '../support/remote.ts';
import { allHold, engines, fixture, run } from '../support/run.ts';

const protocol = fixture('protocols/runtime-probe.mjs');
const timed = fixture('protocols/runtime-probe-timed.mjs');
const setups = [
  { engine: 'sim', threads: 1 },
  { engine: 'sim', threads: 2 },
  { engine: 'process', threads: 1 },
  { engine: 'process', threads: 2 },
];

test.for(engines)('what a node has stored survives its crash on %s', async (engine) => {
  const faults = ['crash node=n1 after=1 for=1ms'];
  const { of, fired } = await run({ protocol, engine, nodes: 2, entries: 2, load: 'light', faults });
  const boots = of('note').map(({ node, text }) => `n${node} ${text.slice(0, 6)}`);
  expect(fired).toEqual([1]);
  expect(boots.sort()).toEqual(['n0 boot 1', 'n1 boot 1', 'n1 boot 2']);
});

test.runIf(full)('storage survives a crash on a remote host, and the new events reach the coordinator', async () => {
  const params = { tokens: 'rising', tick: '20ms' };
  const faults = ['clock node=n1 jump=-1s', 'crash node=n1 after=3 for=1ms'];
  const { seen, events, interrupt } = await beginRemote({ protocol: timed, rate: 50, duration: '1h', params, faults });
  await seen(({ kind, incarnation }) => kind === 'up' && incarnation === 1);
  const restartAt = events.length;
  const boot = await seen((event) => event.text?.startsWith('boot') && events.lastIndexOf(event) >= restartAt);
  expect(boot).toMatchObject({ node: 1, text: expect.stringMatching(/^boot 2 /) });
  expect(events.find(({ kind }) => kind === 'enter').token).toBe(1);
  expect(events.find(({ kind }) => kind === 'request').arrivedUs).toBeGreaterThan(0);
  expect((await interrupt()).ending).toBe('interrupted');
});

test('a storage file holds a whole value after a SIGKILL in the middle of its writes', async () => {
  const path = join(scratch(), 'n0.store');
  const module = pathToFileURL(join(root, 'dist/node/workload/file-storage.js'));
  const writer = `
    const storage = new (await import(${JSON.stringify(module)})).FileStorage(process.argv[1]);
    for (let count = 1; ; count++) {
      storage.write({ count, filler: 'x'.repeat(200_000), zero: -0 });
      if (count === 20) console.log();
    }`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', writer, path]);
  await once(child.stdout, 'data');
  child.kill('SIGKILL');
  await once(child, 'exit');
  const { count, filler, zero } = new FileStorage(path).read();
  expect([count >= 20, filler.length, zero]).toEqual([true, 200_000, -0]);
});

describe.for(sampled(2, setups))('on $engine with $threads threads', (setup) => {
  const { threads } = setup;

  test('only the first entry of a grant shows its token, and an old token is refused', async () => {
    const result = await run({ ...setup, protocol, nodes: 2, entries: 3, batch: 2, params: { tokens: 'falling' } });
    const tokens = result.of('enter').flatMap(({ token }) => token ?? []);
    const accepted = result.of('exit').filter(({ refused }) => !refused);
    expect(tokens).toEqual(tokens.map((_, index) => 999 - index));
    expect(accepted.length).toBe(result.of('enter').findIndex(({ token }) => token === 998));
    expect(result.resource).toEqual({
      writes: accepted.length,
      value: accepted.length,
      refused: 6 * threads - accepted.length,
    });
  });

  test.runIf(setup.engine === 'sim' || long)('a lost section makes no write, and its thread asks again', async () => {
    // The first section of each node is lost long before its hold could end.
    const result = await run({
      ...setup,
      protocol,
      nodes: 2,
      entries: 1,
      hold: '800ms',
      params: { losses: 1, loseAfter: '400ms' },
    });
    const story = result.events.filter(({ kind }) => ['enter', 'lost', 'exit'].includes(kind));
    expect(
      result
        .of('lost')
        .map(({ node }) => node)
        .sort(),
    ).toEqual([0, 1]);
    expect(result.of('request')).toHaveLength(2 * threads + 2);
    expect(story.map(({ fence }) => fence)).toEqual(story.map((_, index) => 1 + Math.floor(index / 2)));
    expect(result).toMatchObject({ properties: allHold, entries: 2 * threads, resource: { value: 2 * threads } });
  });

  test('losses that race with entries and writes never let two sections overlap', async () => {
    const params = { losses: 60, loseAfter: '1ms', tokens: 'rising' };
    const result = await run({ ...setup, protocol, nodes: 2, entries: 40, hold: '0..3ms', batch: 2, params });
    const story = result.events.filter(({ kind }) => ['enter', 'lost', 'exit'].includes(kind));
    expect(result.of('lost').length).toBeGreaterThan(0);
    expect(story.map(({ kind }) => kind === 'enter')).toEqual(story.map((_, index) => index % 2 === 0));
    expect(result).toMatchObject({ properties: allHold, resource: { value: 80 * threads, refused: 0 } });
  });

  test('a paused holder of a timed protocol writes when it wakes, before its timer can warn it', async () => {
    const params = { losses: 1, loseAfter: '900ms' };
    const result = await run({
      ...setup,
      protocol: timed,
      nodes: 1,
      entries: 1,
      params,
      faults: ['pause node=holder for=1s'],
    });
    expect(result.fired).toEqual([1]);
    // A real worker thread and its node's timer wake together, and either may come first.
    if (setup.engine === 'sim' || threads === 1) expect(result.of('lost')).toEqual([]);
    expect(result.of('exit')[0].atUs).toBeGreaterThanOrEqual(1e6);
    expect(result.resource.value).toBe(threads);
  });
});

test('without fencing, the resource accepts an old token', async () => {
  const result = await run({ protocol, nodes: 2, entries: 3, fencing: false, params: { tokens: 'falling' } });
  expect(result.resource).toEqual({ writes: 6, value: 6, refused: 0 });
});

test("only a timed protocol's timers are traced", async () => {
  const scenario = { nodes: 1, entries: 2, hold: '5ms', params: { losses: 1, loseAfter: '2ms' } };
  expect((await run({ ...scenario, protocol })).of('timer')).toEqual([]);
  expect((await run({ ...scenario, protocol: timed })).of('timer')).toMatchObject([
    { name: 'lose', action: 'set', ms: 2, atUs: 0 },
    { name: 'lose', action: 'fire', ms: 2, atUs: 2000 },
  ]);
});
