// Runs in which a hasty judge would give the wrong verdict, each beside a run that deserves the other one.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { full } from '../support/checking.ts';
import { scratch } from '../support/cli.ts';
import { allHold, run } from '../support/run.ts';

function protocolFile(source) {
  const file = join(scratch(), 'protocol.mjs');
  writeFileSync(file, source);
  return file;
}

/** A ring whose nodes store whether they have the token. `hasTokenAtStart` is an expression. */
function storingRing(hasTokenAtStart) {
  return protocolFile(`
    function use(state, node) {
      if (!state.hasToken) return;
      node.store(true);
      if (state.waits) node.enter();
      else node.setTimer('rest', 5);
    }
    function pass(state, node) {
      state.hasToken = state.waits = false;
      node.store(false);
      node.send((node.id + 1) % node.count, { type: 'token' });
    }
    export default {
      name: 'storing-ring',
      circulates: true,
      init: (node) => ({ hasToken: ${hasTokenAtStart}, waits: false }),
      request(state, node) { state.waits = true; use(state, node); },
      release: pass,
      receive(state, node) { state.hasToken = true; use(state, node); },
      timer(state, node) { if (state.hasToken && !state.waits) pass(state, node); },
    };`);
}

describe('a node that restarts from its storage', () => {
  const restartsHolder = async (keys) => {
    const protocol = storingRing('node.stored ?? node.id === 0');
    const faults = ['crash node=holder after=4 for=20ms'];
    const result = await run({ protocol, nodes: 3, entries: 4, faults, ...keys });
    expect(result).toMatchObject({ properties: allHold, entries: 12, fired: [1] });
  };

  test('still knows of the earlier exits', () => restartsHolder({}));

  test.runIf(full)('still knows of them on real processes, with worker threads too', async () => {
    await restartsHolder({ engine: 'process' });
    await restartsHolder({ engine: 'process', threads: 2, entries: 2 });
  });

  test('is not excused if it makes a second token', async () => {
    const faults = ['crash node=n0 at=40ms for=1ms'];
    const result = await run({ protocol: storingRing('node.id === 0'), nodes: 3, entries: 5, hold: '6ms', faults });
    expect(result.properties.exclusion).toBe('violated');
  });
});

describe('lost sections', () => {
  test('give no verdict on progress if the duration ends before any section is completed', async () => {
    const result = await run({ protocol: 'lease', params: { margin: '20ms' }, hold: '90ms', duration: '500ms' });
    expect(result).toMatchObject({ entries: 0, properties: { progress: 'unknown' } });
    expect(result.text).toMatch(/^The lock was lost inside each of the last \d+ sections/);
  });

  test('are no stall if a random latency lets a section fit now and then', async () => {
    const keys = { nodes: 3, params: { retry: '100ms' }, hold: '87ms', latency: '~5ms', entries: 3, seed: 1 };
    const result = await run({ protocol: 'redlock', ...keys });
    expect(result).toMatchObject({ properties: allHold, entries: 9 });
    expect(result.lost).toBeGreaterThan(20);
  });
});

describe('a protocol that retries by itself', () => {
  const lossy = (rate, keys) =>
    run({ protocol: 'paxos-lease', entries: 1, seed: 1, faults: [`drop rate=${rate}`], ...keys });

  test('is given more time under random losses', async () => {
    const result = await lossy(0.55, { entries: 4 });
    expect(result).toMatchObject({ properties: allHold, entries: 20 });
    expect(result.recoveryMs).toBeGreaterThan(5000);
  });

  test('gets no verdict if almost every message is lost, unless the patience is given', async () => {
    const result = await lossy(0.999, { nodes: 2 });
    expect(result).toMatchObject({
      properties: { progress: 'unknown' },
      text: expect.stringMatching(/may be bad luck/),
    });
    expect((await lossy(0.999, { nodes: 2, patience: '5s' })).properties.progress).toBe('violated');
  });

  test('gets no verdict if a random latency can outlast its lease, unless the patience is given', async () => {
    const slow = { protocol: 'paxos-lease', nodes: 5, entries: 1, seed: 1, latency: '1ms..400ms' };
    expect(await run(slow)).toMatchObject({
      properties: { progress: 'unknown' },
      text: expect.stringMatching(/random latency .* may be bad luck/),
    });
    expect((await run({ ...slow, patience: '5s' })).properties.progress).toBe('violated');
  });

  test('is stalled if every message is lost', async () => {
    expect((await lossy(1, { nodes: 2 })).properties.progress).toBe('violated');
  });
});

describe("the entries of a warm-up do not stand for a thread's share", () => {
  const scenario = { protocol: 'central', nodes: 2, warmup: '300ms', think: '20ms', entries: 5 };

  test.for(['heavy', 'light'])('when its node is paused for good, under the %s load', async (load) => {
    const result = await run({ ...scenario, load, faults: ['pause node=n1 at=330ms'] });
    expect(result.properties.progress).toBe('violated');
  });

  test('when every node dies', async () => {
    const result = await run({ ...scenario, faults: ['crash node=n0 at=330ms', 'crash node=n1 at=330ms'] });
    expect(result.properties.progress).toBe('unknown');
  });
});

test('an error that only sounds like a livelock gives no verdict', async () => {
  const protocol = protocolFile(`export default {
    name: 'thrower',
    init: () => ({}),
    request(state, node) { node.broadcast({ type: 'hello' }); },
    release() {},
    receive() { throw new Error('it keeps sending to itself without end'); },
  };`);
  const result = await run({ protocol, nodes: 2, faults: ['delay by=1ms'] });
  expect(result).toMatchObject({ ending: 'failed', properties: { progress: 'unknown' } });
});

test('a harmless fault is not blamed for the node that a later fault draws', async () => {
  const faults = ['delay by=1ms', 'crash node=random at=0'];
  let stalls = 0;
  for (let seed = 1; seed <= 12; seed++) {
    const { properties, text } = await run({ protocol: 'central', nodes: 3, entries: 1, faults, seed });
    stalls += Number(properties.progress === 'violated');
    expect(text).not.toMatch(/fault 1|faults 1/);
  }
  expect(stalls).toBeGreaterThan(0);
});

test('nodes whose attempts collide for some seconds are not stalled', async () => {
  const result = await run({ protocol: 'redlock', nodes: 9, latency: '1ms..55ms', entries: 1, seed: 1 });
  expect(result.properties).toEqual(allHold);
});

test.for([
  [{ protocol: 'central', faults: ['pause node=n1 for=300ms every=300ms'] }, 'holds'],
  [{ protocol: 'suzuki-kasami', faults: ['drop type=token', 'crash node=n1 for=250ms every=300ms'] }, 'violated'],
])('a fault that repeats does not keep a run going for ever: %j', async ([keys, progress]) => {
  const result = await run({ nodes: 2, rate: 2, entries: 2, seed: 1, ...keys });
  expect(result.properties.progress).toBe(progress);
});
