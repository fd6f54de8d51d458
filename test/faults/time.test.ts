// Faults and time: faulty clocks, repeats, and cuts that begin while a message is in flight.
import { describe, expect, test } from 'vitest';
import { full, long } from '../support/checking.ts';
import { allHold, begin, engines, fixture, run } from '../support/run.ts';

const protocol = fixture('protocols/runtime-probe.mjs');

describe('a faulty clock', () => {
  /** The first ticks of n1's 100 ms timer, each as true time and the node's own time. */
  async function ticks(...faults) {
    const { of } = await run({ protocol, nodes: 2, duration: '1s', think: '100ms', params: { tick: '100ms' }, faults });
    const own = of('note').filter(({ node, text }) => node === 1 && text.startsWith('tick'));
    return own.slice(0, 3).map(({ atUs, text }) => `${Math.round(atUs / 1000)}/${Math.round(text.split(' ')[2])}`);
  }

  test.for([
    [['clock node=n0 jump=1s'], ['100/100', '200/200', '300/300']],
    [['clock node=n1 jump=30ms at=150ms'], ['100/100', '170/200', '270/300']],
    [['clock node=n1 jump=2s at=150ms'], ['100/100', '150/2150', '250/2250']],
    [['clock node=n1 jump=-200ms at=150ms'], ['100/100', '400/200', '500/300']],
    [['clock node=n1 drift=0.25'], ['80/100', '160/200', '240/300']],
    [['clock node=n1 drift=-50%'], ['200/100', '400/200', '600/300']],
    [['clock node=n1 drift=1 for=60ms'], ['50/100', '140/200', '240/300']],
    [['clock node=n1 jump=30ms at=10ms for=100ms'], ['70/100', '200/200', '300/300']],
    [['clock node=n1 jump=20ms at=10ms every=100ms'], ['80/100', '160/200', '240/300']],
    [['clock node=n1 drift=0.25 every=10ms'], ['80/100', '160/200', '240/300']],
  ])('%j moves now() and timers, and not the trace', async ([faults, expected]) => {
    expect(await ticks(...faults)).toEqual(expected);
  });

  test.for(long ? engines : ['sim'])('stays wrong across a restart on %s', async (engine) => {
    const faults = ['clock node=n1 jump=1h', 'crash node=n1 after=1 for=1ms'];
    const { of, fired } = await run({ protocol, engine, nodes: 2, entries: 2, load: 'light', faults });
    const boot = of('note').find(({ text }) => text.startsWith('boot 2'));
    expect(fired).toEqual([1, 1]);
    expect(of('clock')).toMatchObject([{ node: 1, fault: 0, jumpMs: 3_600_000, offsetMs: 3_600_000, drift: 0 }]);
    expect((boot.text.split(' ')[3] - boot.atUs / 1000) / 3_600_000).toBeCloseTo(1, 2);
  });
});

describe('a repeating fault', () => {
  const calm = { nodes: 4, duration: '10s', hold: '20ms' };

  test('draws its node anew from the seed each time', async () => {
    const victimsOf = async (seed) => {
      const { of, fired, properties } = await run({
        ...calm,
        seed,
        faults: ['pause node=random at=500ms for=50ms every=1s'],
      });
      expect([fired, properties]).toEqual([[10], allHold]);
      expect(of('pause').map(({ atUs }) => atUs)).toEqual(of('pause').map((_, index) => 500_000 + index * 1e6));
      return of('pause').map(({ node }) => node);
    };
    const victims = await victimsOf(1);
    expect(new Set(victims).size).toBeGreaterThan(2);
    expect(await victimsOf(1)).toEqual(victims);
    expect(await victimsOf(2)).not.toEqual(victims);
  });

  test.for([
    ['drop count=2 every=1s', 20],
    ['pause node=holder for=10ms every=2s', 5],
    ['pause node=random for=1500ms at=5s every=1s', 5],
    ['crash node=random for=200ms at=1s every=2s', 5],
    ['crash node=random at=4s every=2s', 3],
    ['kill-thread node=random every=4s', 3],
  ])('%s fires %d times', async ([fault, times]) => {
    const result = await run({ ...calm, threads: 2, recovery: 'regroup', faults: [fault] });
    expect([result.fired, result.properties]).toEqual([[times], allHold]);
  });

  test.runIf(full)('goes on and off on real processes', async () => {
    const faults = ['partition groups=n0 mode=hold for=20ms every=60ms'];
    const { seen, events, interrupt } = await begin({ engine: 'process', nodes: 2, duration: '1h', faults });
    const switches = () => events.filter(({ kind }) => kind === 'fault').map(({ active }) => active);
    await seen(({ kind }) => kind === 'exit' && switches().length >= 6);
    expect((await interrupt()).properties.exclusion).toBe('holds');
    expect(switches().slice(0, 6)).toEqual([true, false, true, false, true, false]);
  });

  test.for(['pause node=random for=100ms every=200ms', 'clock node=n0 jump=1ms every=50ms'])(
    '%s does not hide a stall',
    async (fault) => {
      const { ending, properties } = await run({ faults: ['drop count=1 after=5', fault] });
      expect([ending, properties.progress]).toEqual(['stalled', 'violated']);
    },
  );
});

describe('a message in flight', () => {
  // The request of n1 leaves at once, and is still on its way when the fault begins.
  const flight = { protocol: 'central', nodes: 2, entries: 1, latency: '500ms' };
  const fates = ({ of }) => of('mishap').map(({ what, type, fault }) => `${what} ${type} ${fault}`);

  test.runIf(full).for(['drop', 'hold'])('meets a cut with mode=%s on real processes', async (mode) => {
    const { controller, seen, interrupt } = await begin({ ...flight, engine: 'process', latency: '1500ms' });
    await seen(({ kind }) => kind === 'send');
    const cut = controller.faults.add({ kind: 'cut', from: [1], mode });
    const what = mode === 'hold' ? 'held' : 'dropped';
    expect(await seen(({ kind }) => kind === 'mishap')).toMatchObject({ what, node: 0, type: 'request', fault: 0 });
    controller.faults.end(cut);
    if (mode === 'hold') await seen(({ kind, node }) => kind === 'receive' && node === 0);
    expect((await interrupt()).faults[0].fired).toBe(1);
  });

  test('is lost to a cut, even if that heals before it was due', async () => {
    const result = await run({ ...flight, faults: ['partition groups=n0/n1 at=250ms for=100ms'] });
    expect([fates(result), result.properties.progress]).toEqual([['dropped request 0'], 'violated']);
  });

  test('is kept under mode=hold', async () => {
    const result = await run({ ...flight, faults: ['cut from=n1 to=n0 mode=hold at=250ms for=700ms'] });
    expect([fates(result), result.properties]).toEqual([['held request 0', 'released request null'], allHold]);
    expect(result.of('receive')[0].atUs).toBe(950_000);
  });

  test('is held for good if the cut never heals', async () => {
    const result = await run({ ...flight, faults: ['cut to=n0 mode=hold at=250ms'] });
    expect([fates(result), result.properties.progress]).toEqual([['held request 0'], 'violated']);
  });

  test('passes a cut of the other direction, and one that was over before it left', async () => {
    const faults = ['cut from=n0 to=n1 at=100ms for=100ms', 'pause node=n1 at=50ms for=700ms'];
    const result = await run({ ...flight, faults });
    expect([fates(result), result.properties]).toEqual([[], allHold]);
  });

  test('keeps its place in the order of its link when it is held', async () => {
    const faults = ['partition groups=n0 mode=hold at=3ms for=7ms every=13ms'];
    const { of, properties } = await run({ protocol: 'lamport', nodes: 3, latency: '1ms..9ms', faults });
    const ids = of('receive').flatMap(({ from, node, id }) => (from === 0 && node === 1 ? id : []));
    expect(new Set(of('mishap').map(({ node, to }) => node === to))).toEqual(new Set([true, false]));
    expect([ids, properties]).toEqual([ids.toSorted((a, b) => a - b), allHold]);
  });
});
