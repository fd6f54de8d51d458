import { describe, expect, test } from 'vitest';
import { Judge } from '../../dist/coordinator/judge/judge.js';
import { scenarioDefaults } from '../../dist/shared/scenario/keys.js';
import { full } from '../support/checking.ts';
import { beginRemote } from '../support/remote.ts';
import { allHold, engines, fixture, run } from '../support/run.ts';

/** Judges the trace of a timed protocol, written as [ms, kind, node, fields] in the order of its arrival. */
function judged(engine, steps, faults = []) {
  const scenario = { ...scenarioDefaults, engine, latency: '0', nodes: 3, faults };
  const judge = new Judge({ scenario, protocol: { name: 'test', formula: null, timed: true } });
  const ups = [0, 1, 2].map((node) => [0, 'up', node, { incarnation: 0, pid: null }]);
  const end = [1000, 'end', -1, { ending: 'stopped', detail: '', counter: 1000, membershipMessages: 0 }];
  for (const [ms, kind, node, fields] of [...ups, ...steps, end]) {
    judge.observe({ kind, node, atUs: 1000 * ms, thread: 0, fence: 1, ...fields });
  }
  return judge.result(null).properties;
}

const enter = (ms, node, token) => [ms, 'enter', node, { token }];
const exit = (ms, node, read, refused = false) => [ms, 'exit', node, { read, refused }];
const lost = (ms, node) => [ms, 'lost', node];

describe('on one machine, stamps decide', () => {
  test.for([
    ['an exit that is traced late', [enter(1, 0), enter(3, 1), exit(4, 1, 1), exit(2, 0, 0)], 'holds'],
    ['a whole section that is traced late', [enter(3, 1), exit(4, 1, 1), enter(1, 0), exit(2, 0, 0)], 'holds'],
    ['an overlap that is traced late', [enter(3, 1), exit(4, 1, 0), enter(1, 0), exit(5, 0, 0, true)], 'violated'],
    ['a section inside one traced before', [enter(1, 0), exit(5, 0, 0), enter(2, 1), lost(3, 1)], 'violated'],
    ['a lock that is given up in time', [enter(1, 0), lost(2, 0), enter(3, 1), exit(4, 1, 0)], 'holds'],
    ['a lock that is given up too late', [enter(1, 0), enter(3, 1), lost(4, 0)], 'violated'],
    ['a holder that never leaves', [enter(1, 0), enter(3, 1), exit(4, 1, 0)], 'violated'],
    ['a death that is noticed late', [enter(1, 0), enter(3, 1), [4, 'down', 0, { fault: null, detail: '' }]], 'holds'],
  ])('%s', ([, steps, verdict]) => {
    expect(judged('process', steps).exclusion).toBe(verdict);
  });

  test.for([
    [2, 'holds'],
    [3.5, 'violated'],
  ])('a holder that is killed at %d ms is inside until then', ([ms, verdict]) => {
    const kill = [ms, 'fault', -1, { fault: 0, text: 'crash node=n0', active: true }];
    const steps = [enter(1, 0), kill, enter(3, 1), [4, 'down', 0, { fault: 0, detail: '' }]];
    expect(judged('process', steps, ['crash node=n0']).exclusion).toBe(verdict);
  });

  test.for([
    [[enter(3, 1, 8), exit(4, 1, 1), enter(1, 0, 7), exit(2, 0, 0)], 'holds'],
    [[enter(3, 1, 7), exit(4, 1, 1), enter(1, 0, 8), exit(2, 0, 0)], 'violated'],
    [[enter(1, 0, 7), exit(2, 0, 0), enter(3, 1, 7), exit(4, 1, 1)], 'violated'],
  ])('the tokens of %j are in order: %s', ([steps, verdict]) => {
    expect(judged('process', steps).tokenOrder).toBe(verdict);
  });
});

describe('across hosts, only the order that the coordinator saw counts', () => {
  test.for([
    ['stamps that overlap', [enter(1, 0), exit(9, 0, 0), enter(2, 1), exit(3, 1, 1)], 'holds'],
    ['a late exit whose write came first', [enter(1, 0), enter(2, 1), exit(3, 1, 1), exit(4, 0, 0)], 'holds'],
    ['two writes from one read', [enter(1, 0), enter(2, 1), exit(3, 1, 0), exit(4, 0, 0)], 'violated'],
    ['the same, with a late entry', [enter(1, 0), exit(2, 0, 0), enter(3, 1), exit(4, 1, 0)], 'violated'],
    ['a refused write', [enter(1, 0), enter(2, 1), exit(3, 1, 0), exit(4, 0, 0, true)], 'violated'],
    ['a holder that gives up without a write', [enter(1, 0), enter(2, 1), exit(3, 1, 0), lost(4, 0)], 'unknown'],
  ])('%s', ([, steps, verdict]) => {
    expect(judged('remote', steps).exclusion).toBe(verdict);
  });
});

describe('a lease of 30 s', () => {
  const lease = { protocol: 'lease', params: { ttl: '30s' }, nodes: 3, entries: 2 };
  const pause = ['pause node=holder after=1 for=40s'];

  test('keeps exclusion when a release is dropped, and the wait for it is no stall', async () => {
    const result = await run({ ...lease, faults: ['drop type=release count=1'] });
    expect(result).toMatchObject({ fired: [1], entries: 6, properties: { ...allHold, tokenOrder: 'holds' } });
    expect(result.waitMs.max).toBeGreaterThan(29_000);
  });

  test('does not outlast a pause of 40 s, but fencing saves the counter', async () => {
    const result = await run({ ...lease, faults: pause });
    expect(result.properties).toEqual({ ...allHold, exclusion: 'violated', tokenOrder: 'holds' });
    expect(result.text).toMatch(/n1 was paused .* by fault 1 .*, 40\.00 s later\.\n.*refused its write/);
  });

  test('loses an update to that pause without fencing', async () => {
    const { properties } = await run({ ...lease, faults: pause, fencing: false });
    expect(properties).toMatchObject({ exclusion: 'violated', integrity: 'violated' });
  });

  test('is waited for on a clock that has been set back', async () => {
    const faults = ['drop type=release count=1', 'clock node=n0 jump=-1h at=1s'];
    const result = await run({ ...lease, faults });
    expect(result.properties).toMatchObject(allHold);
    expect(result.waitMs.max).toBeGreaterThan(3_600_000);
  });
});

test.for(engines)('on %s, a pause that outlasts a lease is an overlap', async (engine) => {
  const faults = ['pause node=holder after=1 for=3s'];
  const result = await run({
    engine,
    protocol: 'lease',
    params: { ttl: '1s' },
    load: 'heavy',
    nodes: 3,
    entries: 1,
    faults,
  });
  expect(result.properties).toMatchObject({ exclusion: 'violated', integrity: 'holds' });
});

test.runIf(full)('across hosts, the refused write confirms that overlap', async () => {
  const faults = ['pause node=holder after=1 for=3s'];
  const { result } = await beginRemote({ protocol: 'lease', params: { ttl: '1s' }, nodes: 3, entries: 1, faults });
  expect(await result).toMatchObject({ properties: { exclusion: 'violated' }, resource: { refused: 1 } });
});

test('tokens that start again after a restart break tokenOrder, and the restart is named', async () => {
  const result = await run({ protocol: 'lease', nodes: 1, entries: 6, faults: ['crash node=n0 after=3 for=1s'] });
  expect(result.properties).toMatchObject({ exclusion: 'holds', tokenOrder: 'violated' });
  expect(result.text).toMatch(/with token 1, after n0 had entered .* with token \d\.\nBefore that, n0 was killed/);
});

test('a lock that is lost in every section makes no progress', async () => {
  const result = await run({ protocol: 'lease', params: { margin: '50ms' }, hold: '80ms', nodes: 2 });
  expect(result).toMatchObject({ entries: 0, properties: { exclusion: 'holds', progress: 'violated' } });
  expect(result.text).toMatch(/^Nobody completes an entry/);
});

test('a protocol that polls its clock gets time for its lease, unless the patience is cut', async () => {
  const polling = { protocol: fixture('judge/polling-wait.mjs'), nodes: 1, entries: 1 };
  expect((await run(polling)).properties).toEqual(allHold);
  expect((await run({ ...polling, patience: '10s' })).properties.progress).toBe('violated');
});

test("of a pause that repeats on random nodes, the holder's is named", async () => {
  const faults = ['pause node=random for=300ms every=110ms at=15ms'];
  const { text } = await run({ protocol: 'lease', nodes: 6, entries: 10, hold: '40ms', seed: 2, faults });
  expect(text).toMatch(/while (n\d), which entered .*\nBefore that, \1 was paused/);
});
