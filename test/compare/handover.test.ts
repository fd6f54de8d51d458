import { describe, expect, test } from 'vitest';
import { Judge } from '../../dist/coordinator/judge/judge.js';
import { coldStartNote } from '../../dist/coordinator/judge/timing.js';
import { headerOf } from '../../dist/coordinator/run/start-run.js';
import { run } from '../support/run.ts';
import { grid } from './support.ts';

/** Judges steps such as "0 request 1000": a node, what it does, and when. */
async function judged(steps, settings = {}) {
  const [{ experiment }] = await grid({ protocols: 'central', nodes: 3, latency: '2ms', ...settings });
  const judge = new Judge(headerOf(experiment.scenario, experiment.protocol));
  for (const node of [0, 1, 2]) judge.observe({ kind: 'up', node, atUs: 0, incarnation: 0, pid: null });
  let fence = 0;
  for (const [node, kind, atUs] of steps.split(', ').map((step) => step.split(' '))) {
    if (kind === 'enter') fence++;
    judge.observe({ kind, node: Number(node), atUs: Number(atUs), thread: 0, fence, read: fence - 1, refused: false });
  }
  return judge.result(null);
}

const first = '0 request 0, 0 enter 0';

describe('the synchronisation delay', () => {
  test('runs from an exit to the entry of one who waited, in units of the latency', async () => {
    const { syncDelay } = await judged(
      `${first}, 1 request 5, 2 request 5, 0 exit 1000, 1 enter 2000, 1 exit 3000, 2 enter 8000`,
    );
    expect(syncDelay).toEqual({
      handovers: 2,
      ms: { p50: 1, mean: 3, max: 5 },
      messageDelays: { p50: 0.5, mean: 1.5, max: 2.5 },
    });
  });

  test.each([
    ['a request made after the exit', '0 exit 1000, 1 request 5000, 1 enter 7000'],
    ['a request made at the exit', '0 exit 1000, 1 request 1000, 1 enter 7000'],
    ['a later request that is traced earlier', '1 request 5000, 0 exit 1000, 1 enter 7000'],
    ['an entry that no exit let in', '1 request 5, 1 enter 500'],
  ])('leaves out %s', async (_, steps) => {
    expect((await judged(`${first}, ${steps}`)).syncDelay).toBeNull();
  });

  test('is never negative, although clocks may differ', async () => {
    const { syncDelay } = await judged(`${first}, 1 request 5, 0 exit 1000, 1 enter 900`);
    expect(syncDelay.ms).toEqual({ p50: 0, mean: 0, max: 0 });
  });

  test('has no message delays on real links without a latency', async () => {
    const steps = `${first}, 1 request 5, 0 exit 1000, 1 enter 1250`;
    const { syncDelay } = await judged(steps, { engine: 'process', latency: 0 });
    expect([syncDelay.ms.p50, syncDelay.messageDelays]).toEqual([0.25, null]);
  });

  test.each(['0', '1ms', '7ms'])('is one for Ricart-Agrawala and Suzuki-Kasami at a latency of %s', async (latency) => {
    for (const protocol of ['ricart-agrawala', 'suzuki-kasami']) {
      const { syncDelay } = await run({ protocol, latency, hold: '20ms', entries: 10 });
      expect(syncDelay.messageDelays).toEqual({ p50: 1, mean: 1, max: 1 });
      expect(syncDelay.handovers).toBe(49);
    }
  });

  test.each([
    [{ latency: '1ms..9ms' }],
    [{ latency: '~3ms' }],
    [{ faults: ['delay by=6ms'] }],
    [{ faults: ['delay jitter=6ms from=n1,n2'] }],
    [{ faults: ['delay by=6ms after=5 for=10s'] }],
  ])('counts messages and not milliseconds with %j', async (settings) => {
    const delaysOf = async (protocol) => (await run({ protocol, hold: '80ms', entries: 6, ...settings })).syncDelay;
    const [direct, central] = [await delaysOf('ricart-agrawala'), await delaysOf('central')];
    expect(direct.messageDelays).toEqual({ p50: 1, mean: 1, max: 1 });
    expect(central.messageDelays).toMatchObject({ p50: 2, max: 2 });
    expect(direct.ms.mean).toBeGreaterThan(1.5);
  });

  test('is two for central between clients, and one to and from the arbiter', async () => {
    const { syncDelay, of } = await run({ protocol: 'central', entries: 10 });
    const [enters, exits] = [of('enter').slice(1), of('exit')];
    const delays = enters.flatMap(({ node, atUs }, index) => {
      const exit = exits[index];
      if (exit.node === node) return [];
      expect(atUs - exit.atUs).toBe(node === 0 || exit.node === 0 ? 1000 : 2000);
      return (atUs - exit.atUs) / 1000;
    });
    expect(syncDelay).toMatchObject({ handovers: delays.length, messageDelays: { p50: 2, max: 2 } });
    expect(syncDelay.messageDelays.mean).toBeCloseTo(delays.reduce((sum, delay) => sum + delay) / delays.length, 1);
  });

  test('is not lowered by the entries within a batch', async () => {
    const { syncDelay } = await run({ threads: 4, batch: 4, entries: 10 });
    expect([syncDelay.handovers, syncDelay.messageDelays.mean]).toEqual([49, 1]);
  });

  test.each(['ricart-agrawala', 'token-ring'])('does not exist for %s under light load', async (protocol) => {
    expect((await run({ protocol, load: 'light', entries: 5 })).syncDelay).toBeNull();
  });
});

describe('waits and throughput', () => {
  test('count a wait from the arrival of its request', async () => {
    const { waitMs, of } = await run({ nodes: 1, rate: 80, hold: '10ms', entries: 50 });
    const waits = of('enter').map(({ atUs }, index) => (atUs - of('request')[index].arrivedUs) / 1000);
    expect(waitMs.mean).toBeCloseTo(waits.reduce((sum, wait) => sum + wait) / 50, 2);
    expect(waitMs.mean).toBeGreaterThan(2);
  });

  test('leave out the warm-up, although its entries count', async () => {
    const scenario = { nodes: 3, faults: ['pause node=holder after=3 for=500ms'] };
    const cold = await run({ ...scenario, duration: '2s' });
    const warm = await run({ ...scenario, warmup: '1s', duration: '1s' });
    expect([cold.waitMs.max > 500, cold.entriesPerSecond < 400]).toEqual([true, true]);
    expect([warm.entries, warm.waitMs]).toEqual([cold.entries, { p50: 5, mean: 5, p99: 5, max: 5 }]);
    expect(warm.entriesPerSecond).toBeCloseTo(500, -1);
  });

  test('of a short real run come with a pointer to --warmup', async () => {
    const result = await run({ entries: 2 });
    const real = { ...result, scenario: { ...result.scenario, engine: 'process' } };
    expect(coldStartNote(real)).toContain('--warmup');
    const needNone = [result, { ...real, scenario: { ...real.scenario, warmup: '2s' } }, { ...real, entries: 1e6 }];
    expect(needNone.map(coldStartNote)).toEqual([null, null, null]);
  });
});

describe('fairness', () => {
  test('is whole when nodes take turns', async () => {
    const { fairness } = await run({ entries: 50 });
    expect(fairness.index).toBeGreaterThan(0.999);
    expect(fairness.overtaking).toBe(4);
  });

  test('shows a node that keeps the lock to itself, although all make the same entries in the end', async () => {
    const { fairness, nodes } = await run({ threads: 2, batch: 1000, entries: 50 });
    expect(nodes.map(({ entries }) => entries)).toEqual([100, 100, 100, 100, 100]);
    expect(fairness).toEqual({ index: 1 / 5, overtaking: 401 });
  });

  test('is absent when nobody has left the section', async () => {
    expect((await judged(first)).fairness).toBeNull();
  });
});
