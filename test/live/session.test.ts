import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { RemoteEngine } from '../../dist/coordinator/engines/remote/remote-engine.js';
import { runScenario } from '../../dist/coordinator/index.js';
import { scenarioTextIn } from '../../dist/coordinator/live/scenario-recorder.js';
import { writeReport } from '../../dist/coordinator/web/static-report/report.js';
import { full, sampled } from '../support/checking.ts';
import { eventually, live } from '../support/live.ts';
import { joinAt, secret } from '../support/remote.ts';
import { allHold, fixture } from '../support/run.ts';

/** For showing that something does not happen, however long the cluster's own clock runs. */
async function outlast(state, ms) {
  const { nowUs } = await state();
  await eventually(async () => (await state()).nowUs).toBeGreaterThan(nowUs + ms * 1000);
}

test.runIf(full)('under regroup, neither holding nor slowing is taken for a stall or a failure', async () => {
  const { act, state, result } = await live({ nodes: 2, recovery: 'regroup' });
  const entries = async () => (await result()).entries;
  await act({ kind: 'hold', on: true });
  await act({ kind: 'ask', node: 1 });
  // Longer than the watchdog's patience, and than it takes to evict a node that is cut off.
  await outlast(state, 4000);
  expect(await state()).toMatchObject({
    held: [{ from: 1, to: 0, type: 'request' }],
    result: { entries: 0, explanation: [] },
  });
  await act({ kind: 'slow', ms: 1200 });
  await act({ kind: 'hold', on: false });
  await act({ kind: 'slow', ms: 0 });
  await eventually(entries).toBe(1);
  const { epochs, faults, waitMs, properties } = await result();
  expect([epochs, faults, properties]).toEqual([[], [], allHold]);
  expect(waitMs.max).toBeGreaterThan(5200);

  await act({ kind: 'slow', ms: 20 });
  await act({ kind: 'fault', spec: 'partition groups=n0/n1' });
  await act({ kind: 'ask', node: 0 });
  await eventually(entries).toBe(2);
  expect((await result()).epochs).toMatchObject([{ evicted: ['n1'] }]);
});

test('held messages are released one at a time, the oldest first', async () => {
  const { act, state } = await live({ protocol: 'lamport', nodes: 2 });
  await expect(act({ kind: 'release' })).rejects.toThrow('not being held');
  await act({ kind: 'hold', on: true });
  for (const [count, node] of [1, 0].entries()) {
    await act({ kind: 'ask', node });
    await eventually(async () => (await state()).held.length).toBe(count + 1);
  }
  await expect(act({ kind: 'ask', node: 0 })).rejects.toThrow('n0 has asked already');
  await expect(act({ kind: 'ask', node: 2 })).rejects.toThrow('there is no n2');
  expect(await Promise.all([act({ kind: 'release' }), act({ kind: 'release' })])).toEqual([
    'Delivered request from n1 to n0.',
    'Delivered request from n0 to n1.',
  ]);
});

test.runIf(full)('a node whose threads have all been killed says so when it is to ask', async () => {
  const { act, state } = await live({ nodes: 1, threads: 2 });
  for (const thread of [0, 1]) {
    await act({ kind: 'fault', spec: 'kill-thread node=n0' });
    await act({ kind: 'ask', node: 0 });
    await eventually(async () => (await state()).nodes[0].threads[thread].phase).toBe('dead');
  }
  await expect(act({ kind: 'ask', node: 0 })).rejects.toThrow('n0 cannot ask: its threads have been killed');
});

test.runIf(full)('healing does not claim to have restarted a node whose host has gone', async () => {
  const agents = [];
  const say = (text) => {
    const url = /ws:\S+:\d+/.exec(text)?.[0];
    if (url && agents.length === 0) agents.push(joinAt(url), joinAt(url));
  };
  const createEngine = (setup) => new RemoteEngine(setup, { secret, say });
  const { act, state } = await live({ engine: 'remote', listen: 0, nodes: 2 }, { createEngine });
  await agents[0].stop();
  const dead = async () => (await state()).nodes.findIndex((node) => node.state === 'dead');
  await eventually(dead).not.toBe(-1);
  const node = await dead();
  await expect(act({ kind: 'revive', node })).rejects.toThrow(`n${node} cannot be restarted from here`);
  await expect(act({ kind: 'heal' })).rejects.toThrow(
    `every fault is over, but n${node} cannot be restarted from here`,
  );
  expect(await act({ kind: 'revive', node: 1 - node })).toBe(`n${1 - node} is running.`);
});

test.each(sampled(1, ['heavy', 'light']))(
  'the %s load is switched on and off, and what was done replays',
  async (load) => {
    const { session, act, state, result, out } = await live({ protocol: 'misra', nodes: 2, load, hold: '5ms' });
    await act({ kind: 'automatic', on: true });
    await act({ kind: 'fault', spec: 'drop type=ping count=1 after=3' });
    await eventually(async () => (await result()).regenerations).toBe(1);
    await act({ kind: 'fault', spec: 'pause node=n1' });
    expect((await state()).nodes[1].state).toBe('paused');
    await act({ kind: 'revive', node: 1 });
    await act({ kind: 'automatic', on: false });
    await eventually(async () => (await state()).nodes.map((node) => node.state)).toEqual(['idle', 'idle']);
    const { entries } = await result();
    await outlast(state, 200);
    expect((await result()).entries).toBe(entries);

    const file = join(out, 'saved.yaml');
    writeFileSync(file, session.scenarioText().replace('engine: process', 'engine: sim'));
    expect(readFileSync(file, 'utf8')).toMatch(/pause node=n1 at=\d+m?s for=\d+m?s/);
    expect(await runScenario(file)).toMatchObject({
      properties: allHold,
      regenerations: 1,
      faults: [{ fired: 1 }, { fired: 1 }],
    });
  },
);

test('the trace, held messages and faults are bounded, and the cluster goes on', async () => {
  const limits = { traceBytes: 2000, heldByUser: 1, heldByFault: 3, faults: 1 };
  const { session, act, state, out } = await live(
    { protocol: fixture('protocols/markup.mjs'), nodes: 2, recovery: 'retransmit' },
    { limits, automatic: true },
  );
  const notices = async () => (await state()).notices.join('\n');
  await act({ kind: 'hold', on: true });
  await eventually(notices).toContain('deliveries have been let go');
  await act({ kind: 'fault', spec: 'partition groups=n0/n1 mode=hold' });
  await eventually(notices).toContain('Fault 1 was holding 3 messages');
  await eventually(async () => (await state()).faults).toEqual([]);
  await expect(act({ kind: 'fault', spec: 'drop' })).rejects.toThrow('at most 1 faults');
  await eventually(async () => (await state()).result.entries).toBeGreaterThan(50);
  expect(await notices()).toContain('The saved trace has reached');
  await session.windDown();
  expect((await session.result).properties).toEqual(allHold);
  expect(statSync(join(out, 'trace.msgpack')).size).toBeLessThan(3000);
  expect((await writeReport(out)).warnings).toEqual([expect.stringContaining('The verdict is that of the whole run')]);
});

test.runIf(full)(
  'a clock fault may repeat on random nodes, and replay.json has it while the cluster still runs',
  async () => {
    const { act, state, result, out } = await live({ protocol: 'lease', nodes: 2 });
    const saved = () => JSON.parse(readFileSync(join(out, 'replay.json'), 'utf8'));
    expect(saved().faults).toEqual([]);
    await act({ kind: 'fault', spec: 'clock node=random jump=1s every=50ms' });
    await eventually(async () => (await result()).faults[0].fired).toBeGreaterThan(2);
    await act({ kind: 'heal' });
    expect((await state()).faults).toEqual([]);
    expect(saved().faults).toEqual([expect.stringMatching(/^clock node=random jump=1s( at=\w+)? every=50ms$/)]);
  },
);

test('a saved scenario names its protocol relative to its own folder, and keeps its comments', () => {
  const text = `# Saved.\nprotocol: ${fixture('protocols/greedy.mjs')}\nnodes: 2\n`;
  expect(scenarioTextIn(fixture('hunt'), text)).toBe('# Saved.\nprotocol: ../protocols/greedy.mjs\nnodes: 2\n');
});
