import { describe, expect, test } from 'vitest';
import { Judge } from '../../dist/coordinator/judge/judge.js';
import { scenarioDefaults } from '../../dist/shared/scenario/keys.js';
import { fenceAt } from '../../dist/shared/stack/fence.js';
import { sampled } from '../support/checking.ts';
import { allHold, begin, engines, fixture, run } from '../support/run.ts';

/** Judges a trace written as [kind, node, fields]; each event is a millisecond after the last. */
function judged(steps, { ending = 'stopped', counter = 1000, ...scenario } = {}) {
  const header = {
    scenario: { ...scenarioDefaults, latency: '0', nodes: 3, ...scenario },
    protocol: { name: 'test', formula: null },
  };
  const judge = new Judge(header);
  const ups = [0, 1, 2].map((node) => ['up', node, { incarnation: 0, pid: null }]);
  [...ups, ...steps, ['end', -1, { ending, detail: '', counter, membershipMessages: 0 }]].forEach(
    ([kind, node, fields], index) => {
      judge.observe({ kind, node, atUs: 1000 * (index - 3), thread: 0, ...fields });
    },
  );
  return judge.result(null);
}

const enter = (node, fence) => ['enter', node, { fence }];
const exit = (node, fence, read, refused = false) => ['exit', node, { fence, read, refused }];
const entry = (node, fence, read) => [enter(node, fence), exit(node, fence, read)];
const receive = (from, to, fence) => ['receive', to, { from, id: 1, fence }];
const down = (node) => ['down', node, { fault: null, detail: 'died' }];
const evict = (node) => [
  'epoch',
  -1,
  { epoch: 1, members: [0, 1, 2].filter((id) => id !== node), evicted: [{ node, cause: 'silent' }] },
];

describe('exclusion', () => {
  const verdict = (steps) => judged(steps).properties.exclusion;

  test('is violated by a repeated fence, even if the sections missed each other in time', () => {
    const { properties, explanation } = judged([...entry(0, 1, 0), ...entry(1, 1, 1)]);
    expect(properties).toEqual({ ...allHold, exclusion: 'violated' });
    expect(explanation[0]).toBe(
      'n1 entered at 2 ms with fence 1 without knowing of the exit of n0, which entered at 0 ms with fence 1: ' +
        'only time kept the two sections apart, by 1 ms.',
    );
  });

  test('excuses a repeat whose first entry died before anyone heard of it', () => {
    expect(verdict([...entry(0, 1, 0), ...entry(0, 2, 1), down(0), ...entry(1, 1, 2), ...entry(1, 2, 3)])).toBe(
      'holds',
    );
  });

  test('does not excuse it if a message that told of the exit had been delivered', () => {
    expect(verdict([...entry(0, 1, 0), receive(0, 2, 1), down(0), ...entry(1, 1, 1)])).toBe('violated');
  });

  test('does not excuse it if the death came later', () => {
    expect(verdict([...entry(0, 1, 0), ...entry(1, 1, 1), down(0)])).toBe('violated');
  });

  test('gives a restart the time at which the node was up, not that of the command', () => {
    const crash = (active) => ['fault', -1, { fault: 0, text: 'crash node=n0 for=1ms', active }];
    const [killed, up] = [
      ['down', 0, { fault: 0, detail: '' }],
      ['up', 0, { incarnation: 1, pid: null }],
    ];
    const { explanation } = judged([enter(1, 1), crash(true), killed, crash(false), up, enter(0, 1)]);
    expect(explanation[1]).toMatch(/n0 was killed at 2 ms .*, and restarted with blank state at 4 ms\.$/);
  });

  test('excuses it only once', () => {
    expect(verdict([...entry(0, 1, 0), down(0), ...entry(1, 1, 1), ...entry(2, 1, 2)])).toBe('violated');
  });

  test("is violated by an overlap that a dead node's late message hides from the fences", () => {
    expect(verdict([...entry(0, 1, 0), down(0), enter(1, 1), receive(0, 2, 1), enter(2, 2)])).toBe('violated');
  });

  test('lets an eviction end a section, but only that of the evicted', () => {
    expect(verdict([enter(0, 1), evict(0), ...entry(1, fenceAt(1, 1), 0), exit(0, 1, 0, true)])).toBe('holds');
    expect(verdict([enter(2, 1), evict(0), enter(1, fenceAt(1, 1))])).toBe('violated');
  });

  test('is violated when a survivor enters in an epoch that is over', () => {
    expect(verdict([evict(0), ...entry(1, fenceAt(1, 1), 0), enter(2, 1)])).toBe('violated');
  });
});

describe('integrity', () => {
  const writes = (reads, options) =>
    judged(
      reads.flatMap((read, index) => entry(0, index + 1, read)),
      options,
    ).properties.integrity;

  test('holds over gaps and late traces', () => {
    expect(writes([0, 1, 5, 7, 6, 2, 4, 3, 8])).toBe('holds');
  });

  test.for([0, 3, 4, 5, 7])('is violated by a second write from %i', (read) => {
    expect(writes([0, 5, 7, 3, 4, read])).toBe('violated');
  });

  test('is violated by a counter that ends below the writes', () => {
    expect(writes([0, 1, 2], { counter: 2 })).toBe('violated');
  });
});

describe('progress', () => {
  test('is violated by a run that ends with work undone', () => {
    expect(judged(entry(0, 1, 0), { ending: 'finished', entries: 1 }).explanation).toEqual([
      'The run ended before n1 and n2 had finished.',
    ]);
  });

  test('does not excuse an evicted node that nothing keeps away', () => {
    const steps = [...entry(1, 1, 0), ...entry(2, 2, 1), ['request', 0], evict(0)];
    const cut = ['fault', -1, { fault: 0, text: 'cut from=n0', active: true }];
    expect(judged(steps, { ending: 'finished', entries: 1 }).properties.progress).toBe('violated');
    expect(judged([cut, ...steps], { ending: 'finished', entries: 1 }).properties.progress).toBe('holds');
  });
});

test.for(sampled(1, engines))('on %s, a duplicated token is named as what led to two holders', async (engine) => {
  const faults = ['duplicate type=token by=20ms after=10'];
  const result = await run({ engine, protocol: 'sk', nodes: 3, entries: 50, faults });
  expect(result.properties.exclusion).toBe('violated');
  expect(result.explanation[0]).toMatch(/^n\d entered at .* n\d, which entered at /);
  expect(result.explanation[1]).toMatch(/^Before that, a token from n\d to n\d was duplicated at .* by fault 1/);
});

test.for(engines)('on %s, a protocol that asks nobody loses real updates', async (engine) => {
  const result = await run({ engine, protocol: fixture('protocols/greedy.mjs'), nodes: 3, entries: 30, hold: '5ms' });
  expect(result.properties).toEqual({ exclusion: 'violated', progress: 'holds', integrity: 'violated' });
  expect(result.resource.value).toBeLessThan(90);
  expect(result.resource.writes).toBe(90);
});

test('of many duplicates, the one blamed is that whose copy let the second holder in', async () => {
  const result = await run({
    protocol: 'sk',
    nodes: 16,
    entries: 5,
    faults: ['duplicate type=token by=20ms after=10'],
  });
  const [, intruder] = /^(n\d+) entered/.exec(result.explanation[0]);
  expect(result.explanation[1]).toMatch(new RegExp(`^Before that, a token from n\\d+ to ${intruder} was duplicated`));
});

test('a broken local lock shows too', async () => {
  const scenario = { engine: 'process', nodes: 1, threads: 2, localLock: 'single-flag', batch: 1000, hold: 0 };
  const controller = new AbortController();
  const { result, judge, seen } = await begin({ ...scenario, duration: '1h' }, { signal: controller.signal });
  await seen(() => judge.firstViolationUs !== null);
  controller.abort();
  expect((await result).explanation).toContain(
    'No fault had fired, so the local lock (single-flag) itself allows this.',
  );
});
