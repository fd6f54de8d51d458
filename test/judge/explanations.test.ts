import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratch } from '../support/cli.ts';
import { allHold, begin, fixture, run } from '../support/run.ts';

describe('a stall', () => {
  test.for(['heavy', 'light', 'random'])('under the %s load is not hidden by duration', async (load) => {
    for (const size of [{ entries: 5 }, { duration: '1s' }]) {
      const result = await run({ protocol: 'central', nodes: 3, load, faults: ['pause node=n2'], ...size });
      expect(result).toMatchObject({ ending: 'stalled', properties: { progress: 'violated' } });
      expect(result.text).toMatch(/n2 has been paused since 0 ms by fault 1/);
    }
  });

  test('is what is left when every node has been evicted', async () => {
    const result = await run({ nodes: 2, recovery: 'regroup', faults: ['pause node=n0', 'pause node=n1'] });
    expect(result).toMatchObject({ entries: 0, warnings: [], properties: { progress: 'violated' } });
  });

  test('is not the ending of a run in which only an evicted node still waits', async () => {
    const result = await run({ nodes: 3, entries: 5, recovery: 'regroup', faults: ['partition groups=n2'] });
    expect(result).toMatchObject({ ending: 'finished', properties: allHold, entries: 10 });
  });

  test('cannot be ruled out by a run in which every node dies', async () => {
    const result = await run({ nodes: 2, faults: ['crash node=n0 after=3', 'crash node=n1 after=3'] });
    expect(result.properties.progress).toBe('unknown');
  });

  test('names the duplicate that caused it', async () => {
    const faults = ['duplicate type=request from=n2 count=1'];
    const result = await run({ protocol: 'central', nodes: 3, entries: 5, load: 'light', faults });
    expect(result.properties.progress).toBe('violated');
    expect(result.text).toMatch(/a request from n2 to n0 was duplicated at .* by fault 1/);
  });

  test('names the reordering that caused it', async () => {
    const faults = ['reorder type=promise count=1 by=50ms'];
    const result = await run({ protocol: fixture('judge/needs-order.mjs'), nodes: 2, entries: 1, faults });
    expect(result.properties.progress).toBe('violated');
    expect(result.text).toMatch(/a promise from n0 to n1 was reordered at .* by fault 1/);
  });

  test('is the verdict when a duplicate makes a node forward to itself without end', async () => {
    const faults = ['duplicate type=request from=n1 count=1 by=0'];
    const result = await run({ protocol: fixture('judge/echo-loop.mjs'), nodes: 2, entries: 1, faults });
    expect(result).toMatchObject({ ending: 'stalled', properties: { ...allHold, progress: 'violated' } });
    expect(result.text).toMatch(/without end.*\n.*a request from n1 to n0 was duplicated at .* by fault 1/);
  });
});

test('tokens that multiply end the run early, and their fault is named', async () => {
  const faults = ['delay by=10us', 'duplicate rate=0.6'];
  const result = await run({ protocol: 'suzuki-kasami-queue', nodes: 5, entries: 50, load: 'light', seed: 3, faults });
  expect(result.text).toMatch(/Fault 2 \(duplicate rate=0\.6\) makes tokens multiply/);
  expect(result.messages.total).toBeLessThan(100_000);
});

test('many copies that trail far behind are not said to multiply', async () => {
  expect((await run({ nodes: 5, entries: 300, faults: ['duplicate by=1min'] })).properties).toEqual(allHold);
});

describe('blame in the simulator', () => {
  const ring = { protocol: 'token-ring', nodes: 3, entries: 20, recovery: 'retransmit' };

  test('falls only on the fault without which the run is clean', async () => {
    const result = await run({ ...ring, faults: ['delay by=30ms count=3', 'crash node=n0 after=11 for=1s'] });
    expect(result).toMatchObject({ fired: [3, 1], properties: { exclusion: 'violated' } });
    expect(result.explanation[1]).toMatch(/^Before that, n0 was killed .* by fault 2/);
    expect(result.text).not.toMatch(/fault 1/);
  });

  test('falls on no fault if the protocol breaks by itself', async () => {
    const protocol = fixture('protocols/greedy.mjs');
    const result = await run({ protocol, nodes: 3, entries: 3, faults: ['pause node=n2 for=1ms'] });
    expect(result.explanation[1]).toBe('The run also breaks with no fault at all, so the protocol itself allows this.');
  });

  test('is not shifted by a fault that fires only in the repeat', async () => {
    const result = await run({ nodes: 3, faults: ['crash node=n1 after=3', 'crash node=n2 after=30'] });
    expect(result.fired).toEqual([1, 0]);
    expect(result.text).toMatch(/n1, which was killed .* by fault 1/);
  });

  test('says so when each of two faults is enough', async () => {
    const result = await run({ nodes: 3, faults: ['crash node=n1 after=3', 'crash node=n2 after=3'] });
    expect(result.text).toMatch(/No single fault is to blame.*fault 1 alone can do it/);
  });
});

test.for([
  [['drop rate=0.00001'], '24 messages matched it, but its rate chose none of them'],
  [['drop from=n0 to=n0'], 'no message matched it'],
  [['drop count=0'], 'its count is 0'],
  [['drop type=reply', 'duplicate type=reply'], '1 message matched it, but another fault took each of them first'],
  [['pause node=n0 after=50'], 'it waits for 50 entries, but the run had only 12'],
  [['cut from=n0 at=9s'], 'it was due at 9.00 s, but the run ended at'],
  [['crash node=n1 at=2ms', 'pause node=n1 at=3ms'], 'n1 was already down when it fell due at 3 ms'],
  [['crash node=holder after=12'], 'it acts inside a section, and no entry was left for it'],
])('the last of %j never fires, because %s', async ([faults, reason]) => {
  const { warnings } = await run({ nodes: 2, entries: 6, faults });
  expect(warnings[0]).toContain(`Fault ${faults.length} (${faults.at(-1)}) never fired: ${reason}`);
});

test('two sections that only time kept apart are said to be so, with a pointer to `timed`', async () => {
  const faults = ['drop type=return count=1'];
  const { text } = await run({ protocol: fixture('hunt/minute-lease.mjs'), nodes: 3, entries: 1, faults });
  expect(text).toMatch(/only time kept the two sections apart, by 60\.00 s/);
  expect(text).toContain('`timed: true`');
});

describe('starvation', () => {
  test('is a warning with figures', async () => {
    const result = await run({ protocol: fixture('judge/favourites.mjs'), nodes: 4, duration: '2s', hold: '4ms' });
    expect(result.properties).toEqual(allHold);
    const overtaken = result.fairness.overtaking;
    expect(overtaken).toBeGreaterThan(300);
    expect(result.warnings).toEqual([
      expect.stringMatching(`^n2 and n3 starve: .*n3 was overtaken ${overtaken} times`),
    ]);
  });

  test.for([
    { protocol: 'suzuki-kasami', hold: 0 },
    { protocol: 'central', faults: ['pause node=n1 at=5ms for=1s'], think: '1ms' },
  ])('is not claimed for %j', async (scenario) => {
    expect((await run({ nodes: 3, entries: 300, ...scenario })).warnings).toEqual([]);
  });
});

test.for([{ duration: '5s' }, { entries: 200 }])('overload with %j has a backlog, and is no stall', async (size) => {
  const scenario = { protocol: 'central', nodes: 4, load: 'poisson', hold: '10ms', latency: 0, ...size };
  const overloaded = await run({ ...scenario, rate: 50 });
  expect(overloaded).toMatchObject({ properties: allHold, ending: 'finished' });
  expect(overloaded.overload.backlog).toBeGreaterThan(200);
  expect(overloaded.warnings).toEqual([expect.stringMatching(/^The lock is overloaded: 200 requests arrive each/)]);
  expect(await run({ ...scenario, rate: 15 })).not.toHaveProperty('overload');
});

test('replay.json and the overhead are right before the run has ended', async () => {
  const out = scratch();
  const { judge, seen, interrupt } = await begin({ nodes: 2, recovery: 'regroup', duration: '1h' }, { out });
  await seen(({ atUs }) => atUs > 1e6);
  expect(existsSync(join(out, 'replay.json'))).toBe(true);
  const soFar = judge.result(null).messages.overhead;
  expect(soFar).toBeGreaterThan(judge.traffic.overhead);
  expect((await interrupt()).messages.overhead).toBe(soFar);
});

test('a repeat that stays clean is cut short, however long the run was meant to be', async () => {
  const result = await run({ nodes: 2, entries: 1e9, faults: ['drop count=1 after=3'] });
  expect(result.text).toMatch(/dropped at .* by fault 1/);
});
