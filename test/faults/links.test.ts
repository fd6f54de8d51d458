import { describe, expect, test } from 'vitest';
import { full } from '../support/checking.ts';
import { allHold, begin, engines, run } from '../support/run.ts';

function receivedOn(result, from, to) {
  return result.of('receive').flatMap((event) => (event.from === from && event.node === to ? [event.id] : []));
}

const isSorted = (ids) => ids.every((id, index) => index === 0 || ids[index - 1] < id);

describe.for(engines)('on %s', (engine) => {
  const small = { engine, nodes: 3, entries: 20 };

  test.runIf(engine === 'sim' || full).for(['ping', 'pong'])('Misra regenerates a lost %s', async (type) => {
    const result = await run({ ...small, protocol: 'misra', faults: [`drop type=${type} count=1 after=20`] });
    expect(result).toMatchObject({ properties: allHold, entries: 60, regenerations: 1, fired: [1], warnings: [] });
    expect(result.of('regenerated')[0].token).toBe(type);
  });

  test.runIf(engine === 'sim' || full)('Misra survives five losses in turn', async () => {
    const faults = [10, 20, 30, 40, 50].map(
      (after, i) => `drop type=${i % 2 ? 'pong' : 'ping'} count=1 after=${after}`,
    );
    const result = await run({ ...small, entries: 30, protocol: 'misra', faults });
    expect(result).toMatchObject({ properties: allHold, entries: 90, regenerations: 5, fired: [1, 1, 1, 1, 1] });
  });

  test('count is exact over the whole cluster, and after is exact too', async () => {
    const result = await run({ ...small, threads: 2, batch: 3, faults: ['duplicate count=17 after=10'] });
    expect(result).toMatchObject({ properties: allHold, fired: [17] });
    expect(new Set(result.of('mishap').map(({ from }) => from)).size).toBeGreaterThan(1);
    expect(result.of('receive')).toHaveLength(result.messages.total + 17);
    const start = result.events.findIndex(({ kind }) => kind === 'fault');
    expect(result.events.slice(0, start).filter(({ kind }) => kind === 'exit')).toHaveLength(10);
  });

  test.runIf(engine === 'sim' || full)(
    'rate=0 hits no message and rate=1 every one, the first and those after a restart included',
    async () => {
      const faults = ['drop rate=0', 'duplicate rate=1', 'crash node=n1 after=5 for=10ms'];
      const result = await run({ ...small, recovery: 'regroup', faults });
      expect(result).toMatchObject({ properties: allHold, entries: 60, fired: [0, result.of('send').length, 1] });
      expect(result.warnings).toEqual([
        expect.stringMatching(
          /^Fault 1 \(drop rate=0\) never fired: [\d,]+ messages matched it, but its rate chose none of them\.$/,
        ),
      ]);
    },
  );

  test.runIf(engine === 'sim' || full)("delay keeps a link's order, and reorder does not", async () => {
    const delayed = await run({ ...small, faults: ['delay by=1ms jitter=4ms rate=0.5'] });
    const reordered = await run({ ...small, faults: ['reorder rate=0.5'] });
    for (const { properties, fired } of [delayed, reordered]) {
      expect(properties).toEqual(allHold);
      expect(fired[0]).toBeGreaterThan(50);
    }
    expect(isSorted(receivedOn(delayed, 0, 1))).toBe(true);
    expect(isSorted(receivedOn(reordered, 0, 1))).toBe(false);
  });

  test.runIf(engine === 'sim' || full)('a cut hits one direction only, and the result names it', async () => {
    const result = await run({ ...small, faults: ['cut from=n0 to=n1'] });
    expect(receivedOn(result, 0, 1)).toEqual([]);
    expect(receivedOn(result, 1, 0)).not.toEqual([]);
    expect(result.cuts).toEqual([{ from: 'n0', to: 'n1', atMs: expect.any(Number), untilMs: null }]);
    expect(result.properties.progress).toBe('violated');
  });

  test.runIf(engine === 'sim' || full)(
    'a partition that holds delivers everything, in order, when it heals',
    async () => {
      const result = await run({ ...small, faults: ['partition groups=n0/n1,n2 mode=hold after=7 for=400ms'] });
      expect(result).toMatchObject({ properties: allHold, entries: 60, messages: { total: 240 } });
      expect(result.fired[0]).toBeGreaterThan(0);
      expect(result.cuts.map(({ from, to }) => from + to)).toEqual(['n0n1', 'n0n2', 'n1n0', 'n2n0']);
      expect(isSorted(receivedOn(result, 1, 0))).toBe(true);
    },
  );

  test.runIf(engine === 'sim' || full)('a timed fault starts and ends under unbroken traffic', async () => {
    const { controller, judge, seen, events, interrupt } = await begin({ engine, nodes: 3, duration: '1h' });
    await seen(({ kind }) => kind === 'exit');
    const addedUs = Math.floor(controller.context.clock.now() * 1000);
    controller.faults.add({ kind: 'duplicate', at: 100, for: 1500 });
    const end = await seen(({ kind, active }) => kind === 'fault' && !active);
    const { entries } = judge.cluster;
    await seen(() => judge.cluster.entries > entries + 20);
    await interrupt();
    const start = events.find(({ kind }) => kind === 'fault');
    const own = events.filter(({ node }) => node === 0);
    const hit = new Set(own.filter(({ kind }) => kind === 'mishap').map(({ id }) => id));
    const fates = own.filter(({ kind }) => kind === 'send').map(({ id }) => hit.has(id));
    expect(fates.filter((fate, index) => fate !== fates[index - 1])).toEqual([false, true, false]);
    expect(start.atUs - addedUs).toBeGreaterThanOrEqual(100_000);
    expect(end.atUs - start.atUs).toBeGreaterThanOrEqual(1_499_999);
    if (engine === 'sim') expect(end.atUs - addedUs).toBeCloseTo(1_600_000, -1);
  });
});

test('a fault that is due after the end, or short of its count, is a warning', async () => {
  const faults = ['drop after=1000', 'crash node=n1 at=1min', 'duplicate type=reply from=n0 count=50'];
  expect((await run({ nodes: 2, entries: 3, faults })).warnings).toEqual([
    'Fault 1 (drop after=1000) never fired: it waits for 1,000 entries, but the run had only 6.',
    'Fault 2 (crash node=n1 at=60s) never fired: it was due at 60.00 s, but the run ended at 18 ms.',
    'Fault 3 (duplicate type=reply from=n0 count=50) fired only 3 times.',
  ]);
});

test('a rate is the share of messages hit', async () => {
  const result = await run({ entries: 400, faults: ['duplicate type=reply rate=0.25'] });
  expect(result.fired[0] / result.messages.byType.reply).toBeCloseTo(0.25, 1);
});

test('overlapping holds keep a link in order', async () => {
  const faults = ['cut from=n0 mode=hold at=20ms for=60ms', 'cut from=n0 mode=hold at=5ms for=40ms'];
  const result = await run({ nodes: 2, recovery: 'retransmit', entries: 20, faults });
  expect(Math.min(...result.fired)).toBeGreaterThan(0);
  expect(isSorted(receivedOn(result, 0, 1))).toBe(true);
});
