import { describe, expect, test } from 'vitest';
import { largestGroup } from '../../dist/shared/membership/largest-group.js';
import { epochOf } from '../../dist/shared/stack/fence.js';
import { sampled } from '../support/checking.ts';
import { allHold, engines, mainProtocols, run, withoutStarvation } from '../support/run.ts';

const cases = [
  ...mainProtocols.map((protocol) => ['sim', protocol]),
  ...sampled(1, mainProtocols).map((protocol) => ['process', protocol]),
];

function expectRisingFences(result) {
  const fences = result.of('enter').map(({ fence }) => fence);
  expect(fences.filter((fence, index) => fence <= fences[index - 1])).toEqual([]);
}

describe.for(cases)('on %s, %s', ([engine, protocol]) => {
  test('with retransmit, finishes under loss, duplication and reordering, and through a partition', async () => {
    const faults = [
      'drop rate=0.2',
      'duplicate rate=0.2',
      'reorder rate=0.2',
      'partition groups=n0/n1,n2 after=15 for=200ms',
    ];
    const result = await run({ engine, protocol, nodes: 3, entries: 12, recovery: 'retransmit', faults });
    expect(result).toMatchObject({ properties: allHold, entries: 36, regenerations: 0 });
    expect(Math.min(...result.fired)).toBeGreaterThan(0);
    expect(result.messages.overhead).toBeGreaterThan(result.messages.total);
    if (protocol === 'ricart-agrawala') expect(result.messages.byType).toEqual({ request: 72, reply: 72 });
  });

  test('with regroup, survives the death of the holder, of n0, and of all but one', async () => {
    const faults = ['crash node=n0 after=5', 'crash node=holder after=10', 'crash node=holder after=15'];
    const result = await run({ engine, protocol, nodes: 4, entries: 20, recovery: 'regroup', faults });
    expect(result).toMatchObject({ properties: allHold, fired: [1, 1, 1] });
    expect(result.epochs.at(-1).members).toHaveLength(1);
    expect(epochOf(result.of('exit').at(-1).fence)).toBe(result.epochs.at(-1).epoch);
    if (engine === 'sim') expect(result.recoveryMs).toBeLessThan(2000);
    expectRisingFences(result);
  });
});

describe.for(sampled(1, engines))('on %s, under regroup', (engine) => {
  const small = { engine, nodes: 3, entries: 20, recovery: 'regroup' };

  test('a killed holder rejoins and finishes, and fences keep rising', async () => {
    const result = await run({ ...small, protocol: 'sk', threads: 2, faults: ['crash node=holder after=10 for=50ms'] });
    expect(result).toMatchObject({ properties: allHold, entries: 120 });
    expect(engine === 'sim' ? result.warnings : withoutStarvation(result.warnings)).toEqual([]);
    expect(result.epochs.at(-1).members).toEqual(['n0', 'n1', 'n2']);
    expectRisingFences(result);
  });

  test.for([1, 2])('a holder paused past its eviction has its write refused, with %i threads', async (threads) => {
    const result = await run({ ...small, threads, faults: ['pause node=holder after=10 for=2s'] });
    expect(result).toMatchObject({ properties: allHold, entries: 60 * threads, resource: { refused: 1 } });
    expect(result.resource.value).toBe(result.resource.writes);
  });

  test('without fencing, that write loses an update', async () => {
    const result = await run({ ...small, fencing: false, faults: ['pause node=holder after=10 for=2s'] });
    expect(result.properties).toEqual({ ...allHold, integrity: 'violated' });
    expect(result.text).toMatch(
      /^An update was lost: n\d read 10 and wrote 11 at .*, as n\d had done at .*\nn\d had been evicted/,
    );
  });

  test.for([1, 2])("an evicted waiter is never granted the old epoch's lock, with %i threads", async (threads) => {
    // On the ring the token is certain to be waiting in the paused node's socket when it wakes.
    const faults = ['pause node=n2 after=1 for=2s'];
    const result = await run({ ...small, protocol: 'misra', entries: 5, threads, hold: '20ms', faults });
    expect(result).toMatchObject({ properties: allHold, entries: 15 * threads, resource: { refused: 0 } });
    const afterWaking = result.events.slice(result.events.findIndex(({ kind }) => kind === 'resume'));
    const own = afterWaking.filter(({ node }) => node === 2);
    expect(own.some(({ kind, fence }) => kind === 'receive' && epochOf(fence) === 0)).toBe(true);
    expect(own.filter(({ kind, fence }) => kind === 'enter' && epochOf(fence) === 0)).toEqual([]);
  });
});

test.for([
  ['partition groups=n0,n1/n2,n3,n4', 5, ['n2', 'n3', 'n4']],
  ['partition groups=n1,n2/n0,n3', 4, ['n0', 'n3']],
  ['cut from=n0 to=n1', 3, ['n0', 'n2']],
])('after "%s" the largest group goes on, and a tie goes to the lowest id', async ([fault, nodes, members]) => {
  const result = await run({ nodes, entries: 20, recovery: 'regroup', faults: [`${fault} after=10`] });
  expect(result.properties).toEqual(allHold);
  expect(result.epochs.map((epoch) => epoch.members)).toEqual([members]);
  expect(result.nodes.filter(({ entries }) => entries === 20).map(({ id }) => id)).toEqual(members);
  expect(result.warnings[0]).toMatch(/^Evicted for good/);
  expect(result.recoveryMs).toBeLessThan(2000);
});

test('regroup evicts nobody for ordinary loss or a slow network', async () => {
  const result = await run({ recovery: 'regroup', faults: ['drop rate=0.2', 'delay by=700ms'], entries: 10 });
  expect(result).toMatchObject({ properties: allHold, epochs: [], messages: { perEntry: 8 } });
});

test('without faults, recovery costs only overhead', async () => {
  const { messages } = await run({ recovery: 'retransmit' });
  expect(messages).toEqual({ total: 4000, perEntry: 8, byType: { request: 2000, reply: 2000 }, overhead: 4000 });
});

test('a group is a set in which every two are linked', () => {
  const cut = new Set(['0 1', '0 2']);
  const linked = (a, b) => !cut.has(`${Math.min(a, b)} ${Math.max(a, b)}`);
  expect(largestGroup([0, 1, 2, 3], linked)).toEqual([1, 2, 3]);
});
