import { expect, test } from 'vitest';
import { full, long } from '../support/checking.ts';
import { allHold, engines, run } from '../support/run.ts';

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** For each event of the second kind, the milliseconds since its thread's last event of the first kind. */
function spans(events, from, to) {
  const since = new Map();
  return events.flatMap((event) => {
    const key = `${event.node} ${event.thread}`;
    if (event.kind === from) since.set(key, event.arrivedUs ?? event.atUs);
    return event.kind === to && since.has(key) ? [(event.atUs - since.get(key)) / 1000] : [];
  });
}

test.for([0.5, 0.8])('at a utilisation of %d, the mean wait is that of an M/D/1 queue', async (utilisation) => {
  const [nodes, holdMs] = [4, 10];
  const rate = (utilisation * 1000) / holdMs / nodes;
  const scenario = { protocol: 'central', nodes, rate, hold: `${holdMs}ms`, latency: '0', entries: 15_000 };
  const { waitMs, properties } = await run(scenario, { watch: undefined });
  const expected = (utilisation * holdMs) / (2 * (1 - utilisation));
  expect(properties).toEqual(allHold);
  expect(Math.abs(waitMs.mean / expected - 1)).toBeLessThan(0.1);
});

test.runIf(full)('a seed gives the same arrivals on every engine and for every protocol', async () => {
  const gapsOf = async (scenario) => {
    const { of, properties } = await run({ nodes: 2, threads: 2, rate: 200, entries: 10, ...scenario });
    const times = of('request').filter(({ node, thread }) => node === 1 && thread === 1);
    expect(properties).toEqual(allHold);
    return times.slice(1).map(({ arrivedUs }, index) => arrivedUs - times[index].arrivedUs);
  };
  const simulated = await gapsOf({});
  const real = await gapsOf({ engine: 'process', protocol: 'raymond' });
  expect(real).toHaveLength(9);
  for (const [index, gap] of real.entries()) expect(Math.abs(gap - simulated[index])).toBeLessThanOrEqual(2);
  expect(await gapsOf({ seed: 987 })).not.toEqual(simulated);
});

test('under overload, the trace accounts for every arrival, and there is no stall', async () => {
  const { of, entries, properties, ending } = await run({ nodes: 2, rate: 1000, hold: '10ms', duration: '5s' });
  const backlog = of('finish').reduce((sum, event) => sum + event.backlog, 0);
  expect([properties, ending]).toEqual([allHold, 'finished']);
  expect(entries).toBeLessThan(500);
  expect(Math.abs((entries + backlog) / 10_000 - 1)).toBeLessThan(0.05);
  expect(of('request').at(-1).backlog).toBeGreaterThan(4000);
});

test('long gaps between arrivals are no stall', async () => {
  expect(await run({ nodes: 2, rate: 0.05, entries: 3 })).toMatchObject({ properties: allHold, entries: 6 });
});

test.for([
  { rate: 10, entries: 100 },
  { rate: 10, duration: '40s' },
  { load: 'random', entries: 100 },
  { load: 'random', duration: '8s' },
])('n0 makes the hot share of the requests under %j', async (scenario) => {
  const { of, properties } = await run({ nodes: 5, hot: 0.8, ...scenario });
  const shareOf = (requests) => mean(requests.map(({ node }) => Number(node === 0)));
  expect(properties).toEqual(allHold);
  expect(shareOf(of('request'))).toBeCloseTo(0.8, 1);
  expect(shareOf(of('request').slice(0, 400))).toBeCloseTo(0.8, 1);
});

test.for([{ hot: 1 }, { hot: 0 }])('a node with no share finishes under %j', async (scenario) => {
  const { nodes, properties } = await run({ nodes: 3, rate: 10, entries: 10, ...scenario });
  expect(properties).toEqual(allHold);
  expect(nodes.map(({ entries }) => entries)).toEqual(scenario.hot ? [30, 0, 0] : [0, 15, 15]);
});

test('hold and think follow their distributions', async () => {
  const { events } = await run({ nodes: 2, entries: 1000, hold: '1ms..5ms', think: '~20ms' });
  const [holds, thinks] = [spans(events, 'enter', 'exit'), spans(events, 'exit', 'request')];
  expect([Math.min(...holds), mean(holds), Math.max(...holds)].map(Math.round)).toEqual([1, 3, 5]);
  expect(mean(thinks) / 20).toBeCloseTo(1, 0.7);
  expect(mean(thinks.map((ms) => Number(ms > 20)))).toBeCloseTo(Math.exp(-1), 1);
});

test.for(long ? engines : ['sim'])('links keep their order under a varying latency on %s', async (engine) => {
  const { of, properties } = await run({ engine, protocol: 'lamport', nodes: 3, entries: 10, latency: '~2ms' });
  const sentUs = new Map(of('send').map(({ node, id, atUs }) => [`${node} ${id}`, atUs]));
  const delays = of('receive').map(({ from, id, atUs }) => atUs - sentUs.get(`${from} ${id}`));
  const ids = of('receive').flatMap(({ from, node, id }) => (from === 0 && node === 1 ? id : []));
  expect(properties).toEqual(allHold);
  expect(Math.max(...delays)).toBeGreaterThan(5000);
  expect(ids).toEqual(ids.toSorted((a, b) => a - b));
});

test.for([{}, { load: 'light' }, { rate: 50 }])(
  'the warm-up comes before entries and duration under %j',
  async (load) => {
    const isMeasured = ({ arrivedUs, atUs }) => (arrivedUs ?? atUs) >= 1e6;
    const counted = await run({ nodes: 2, warmup: '1s', entries: 5, ...load });
    expect(counted.of('request').filter(isMeasured)).toHaveLength(10);
    expect(counted.of('request').length).toBeGreaterThan(50);
    const timed = await run({ nodes: 2, warmup: '1s', duration: '1s', ...load });
    expect(timed.of('request').at(-1).atUs / 1e6).toBeCloseTo(2, 0.7);
  },
);

test('stagger draws the order of the first requests from the seed', async () => {
  const orderOf = async (scenario) => {
    const { of } = await run({ nodes: 8, entries: 1, hold: '20ms', ...scenario });
    return of('enter').map(({ node }) => node);
  };
  const inOrder = [0, 1, 2, 3, 4, 5, 6, 7];
  const drawn = await orderOf({ stagger: true, seed: 1 });
  expect(await orderOf({})).toEqual(inOrder);
  expect(drawn.toSorted()).toEqual(inOrder);
  expect(drawn).not.toEqual(inOrder);
  expect(await orderOf({ stagger: true, seed: 1 })).toEqual(drawn);
  expect(await orderOf({ stagger: true, seed: 2 })).not.toEqual(drawn);
});
