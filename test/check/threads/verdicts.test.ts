import { describe, expect, test } from 'vitest';
import { checkThreads } from '../../../dist/coordinator/check/threads/check.js';
import { algorithmNamed } from '../../../dist/coordinator/scenario/thread-scenario.js';
import { algorithms } from '../../../dist/node/memory/algorithms/catalogue.js';
import { locks } from '../../../dist/node/memory/algorithms/lock-catalogue.js';
import { fullOnly, long } from '../../support/checking.ts';

const check = (name, options = {}) => checkThreads(algorithmNamed(name), options);
const verdicts = (text) => text.split(' ').map((word) => ({ yes: 'holds', no: 'violated' })[word]);
const right = { invariant: 'holds', progress: 'holds' };
const sound = (...kinds) => algorithms.filter(({ kind, flaw }) => kinds.includes(kind) && flaw === undefined);

describe('locks', () => {
  // exclusion, progress, independence, eventualEntry; then the worst overtaking.
  const table = [
    ['single-flag', 2, 'no yes yes no'],
    ['alternation', 2, 'yes no no no'],
    ['test-then-flag', 2, 'no yes yes no'],
    ['flag-then-test', 2, 'yes no yes no'],
    ['courtesy', 2, 'yes no yes no'],
    ['dekker', 2, 'yes yes yes yes', 'unbounded'],
    ['peterson', 2, 'yes yes yes yes', 1],
    ['peterson-swapped', 2, 'no yes yes yes'],
    ['test-and-set', 3, 'yes yes yes no', 'unbounded'],
    ['test-and-test-and-set', 3, 'yes yes yes no', 'unbounded'],
    ['backoff', 3, 'yes yes yes no', 'unbounded'],
    ['await-lock', 3, 'yes yes yes no', 'unbounded'],
    ['dijkstra', 3, 'yes yes yes no', 'unbounded'],
    ['knuth', 2, 'yes yes yes yes', 1],
    ['knuth', 3, 'yes yes yes yes', 3],
    ...fullOnly(['knuth', 4, 'yes yes yes yes', 7]),
    ['filter', 2, 'yes yes yes yes', 1],
    ['filter', 3, 'yes yes yes yes', 'unbounded'],
    ['ticket', 3, 'yes yes yes yes', 2],
    ['ticket', 4, 'yes yes yes yes', 3],
    ['bakery', 2, 'yes yes yes yes', 2],
    ['bakery', 3, 'yes yes yes yes', 4],
    ['ticket-racy', 2, 'no no no no'],
    ['bakery-no-tiebreak', 2, 'no yes yes yes'],
    ['mutex', 3, 'yes yes yes no', 'unbounded'],
    ['fair-mutex', 2, 'yes yes yes yes', 2],
    ['semaphore', 2, 'yes yes yes yes', 2],
    ['monitor', 3, 'yes yes yes yes', 2],
    ...(long
      ? [
          ['fair-mutex', 3, 'yes yes yes yes', 4],
          ['bakery', 4, 'yes yes yes yes', 6],
          ['semaphore', 3, 'yes yes yes yes', 4],
        ]
      : []),
  ];

  test.each(table)('%s at %i threads, for ever: %s', async (name, threads, expected, overtaking = undefined) => {
    const { properties, findings } = await check(name, { threads, entries: 'forever' });
    const [exclusion, progress, independence, eventualEntry] = verdicts(expected);
    expect(properties).toEqual({ exclusion, progress, independence, eventualEntry });
    if (overtaking !== undefined) expect(findings.json.overtaking).toBe(overtaking);
  });

  test('the table has every lock', () => {
    expect(new Set(table.map(([name]) => name))).toEqual(new Set(locks.map(({ name }) => name)));
  });

  test('strong fairness gets a thread through an await, but not through a spin', async () => {
    expect((await check('await-lock', { fairness: 'strong' })).properties.eventualEntry).toBe('holds');
    expect((await check('test-and-set', { fairness: 'strong' })).properties.eventualEntry).toBe('violated');
  });

  test('without fairness a spinning thread can keep the processor, and a sleeping one cannot', async () => {
    expect((await check('peterson', { fairness: 'none' })).properties.progress).toBe('violated');
    expect((await check('mutex', { threads: 2, fairness: 'none' })).properties.progress).toBe('holds');
  });

  test('a deadlock is told from a livelock', async () => {
    expect((await check('flag-then-test')).explanation[0]).toBe(
      'progress: deadlock: t0 keeps testing flag[1]; t1 keeps testing flag[0].',
    );
    expect((await check('courtesy')).explanation[0]).toMatch(/^progress: livelock/);
  });

  test.each(locks.filter(({ flaw }) => !flaw))(
    '$name survives a thread that dies at any step: $survivesOwnerDeath',
    async (lock) => {
      const threads = Math.min(long || lock.name === 'mutex' ? 3 : 2, lock.maxThreads ?? 3);
      const { properties } = await check(lock.name, { threads, crashes: 1, entries: long ? 'forever' : 2 });
      expect(properties).toMatchObject({
        exclusion: 'holds',
        progress: lock.survivesOwnerDeath ? 'holds' : 'violated',
      });
    },
  );
});

describe('barriers', () => {
  const sizes = sound('barrier').flatMap(({ name }) =>
    (long ? [1, 2, 3, 4] : [1, 2, 3]).map((threads) => [name, threads]),
  );

  test.each([...sizes, ['butterfly-barrier', 4], ...fullOnly(['butterfly-barrier', 5])])(
    '%s holds at %i threads, for ever',
    async (name, threads) => {
      expect((await check(name, { threads })).properties).toEqual(right);
    },
  );

  test('counter-barrier-reset hangs', async () => {
    expect((await check('counter-barrier-reset')).properties).toEqual({ invariant: 'holds', progress: 'violated' });
  });

  test('butterfly-one-flag lets a thread through early at 4, and not at 2', async () => {
    expect((await check('butterfly-one-flag', { threads: 4 })).properties.invariant).toBe('violated');
    expect((await check('butterfly-one-flag', { threads: 2, entries: 'forever' })).properties).toEqual(right);
  });
});

describe('monitors', () => {
  function cellOf(name, { properties, explanation }) {
    const broke = (rule) => explanation.some((sentence) => sentence.includes(rule));
    if (properties.invariant === 'holds' && properties.progress === 'holds') return 'right';
    if (name.startsWith('partial')) return 'wrong';
    if (broke('never negative') || broke('one thread at a time')) return 'unsafe';
    if (properties.progress === 'violated') return 'lost wake-up';
    return broke('first come, first served') ? 'safe, not FIFO' : 'unknown';
  }

  test.each([
    ['partial-barrier-loop', ['wrong', 'wrong', 'wrong', 'right']],
    ['partial-barrier-chain', ['wrong', 'right', 'right', 'right']],
    ['semaphore-if', ['unsafe', 'right', 'right', 'right']],
    ['semaphore-while', ['safe, not FIFO', 'right', 'right', 'right']],
    ['semaphore-early-signal', ['safe, not FIFO', 'lost wake-up', 'lost wake-up', 'lost wake-up']],
  ])('%s under continue, exit, wait and urgent: %j', async (name, row) => {
    const cells = [];
    for (const discipline of ['continue', 'exit', 'wait', 'urgent'])
      cells.push(cellOf(name, await check(name, { discipline })));
    expect(cells).toEqual(row);
  });

  test.each([
    [2, 3, 'holds'],
    [2, 4, 'violated'],
    ...(long
      ? [
          [3, 5, 'holds'],
          [3, 6, 'violated'],
        ]
      : []),
  ])('the loop under continue, in groups of %i with %i threads: %s', async (group, threads, invariant) => {
    expect((await check('partial-barrier-loop', { group, threads })).properties.invariant).toBe(invariant);
  });

  test('an automatic monitor serves its waiters in order', async () => {
    expect((await check('semaphore-while', { discipline: 'automatic' })).properties).toEqual({
      ...right,
      eventualEntry: 'holds',
    });
  });
});

describe('semaphores and problems', () => {
  const all = sound('semaphore', 'problem', 'barrier').flatMap(({ name, disciplines = [undefined] }) =>
    disciplines.map((discipline) => [name, discipline]),
  );

  test.each(all)('%s keeps its rules and makes progress (discipline: %s)', async (name, discipline) => {
    const smaller = /barber|buffer|consumer|habermann|philosophers-m|preference-m/.test(name) && !long;
    expect((await check(name, { discipline, threads: smaller ? 3 : undefined })).properties).toMatchObject(right);
  });

  test.each([
    ['readers-writers', '(writer)'],
    ['readers-writers-baton', '(writer)'],
    ['readers-writers-monitor', '(writer)'],
    ['readers-writers-writer-preference', '(reader)'],
    ['readers-writers-writer-preference-monitor', '(reader)'],
    ['shortest-job-next', '(job of length 3)'],
    ['shortest-job-next-monitor', '(job of length 3)'],
    ['one-lane-bridge', '(southbound)'],
  ])('%s starves a %s', async (name, victim) => {
    expect((await check(name)).explanation).toEqual([
      expect.stringContaining(`${victim} waits for ever, while a loop`),
    ]);
  });

  test.each([
    'readers-writers-arrival-order',
    'readers-writers-arrival-order-monitor',
    'shortest-job-next-ageing',
    'shortest-job-next-ageing-monitor',
    'philosophers',
  ])('%s starves nobody', async (name) => expect((await check(name)).properties.eventualEntry).toBe('holds'));

  test.each(['philosophers-naive', 'baton-miscounted'])('%s deadlocks', async (name) => {
    expect((await check(name)).explanation[0]).toMatch(/^progress: deadlock: t0.* waits in P\(/);
  });

  test.each([
    ['alarm-clock', {}, 'the sleeps end at ticks 10, 4, 7, 6'],
    ['alarm-clock-cascade', {}, 'the sleeps end at ticks 10, 4, 7, 6'],
    ['prefix-sum', { threads: 6, barrier: 'tree-barrier' }, 'the sums are 1, 3, 6, 10, 15, 21'],
  ])('every interleaving of %s gives the known answer', async (name, options, answer) => {
    expect((await check(name, options)).findings.json.answers).toEqual([answer]);
  });

  test('a broken barrier makes the prefix sums wrong', async () => {
    const { explanation } = await check('prefix-sum', { barrier: 'butterfly-one-flag' });
    expect(explanation[0]).toContain('the sums are those of a sequential loop is broken');
  });
});

describe('interleavings', () => {
  test.each([
    [3, 2, 90],
    [2, 4, 70],
    [4, 10, '4705360871073570227520'],
  ])('%i threads of %i steps have %s histories', async (threads, entries, histories) => {
    expect((await check('independent-steps', { threads, entries })).findings.json.histories).toBe(histories);
  });

  test.each([
    [
      'at-most-once',
      [
        { x: 1, y: 1 },
        { x: 2, y: 1 },
      ],
    ],
    [
      'at-most-once-broken',
      [
        { x: 1, y: 1 },
        { x: 1, y: 2 },
        { x: 2, y: 1 },
      ],
    ],
    ['lost-update', [2, 3, 4, 5, 6].map((x) => ({ x }))],
  ])('the final states of %s', async (name, finalStates) => {
    expect((await check(name)).findings.json.finalStates).toEqual(finalStates);
  });

  test.each([
    ['wait-for-write', 'no yes yes'],
    ['await-toggle', 'no no yes'],
  ])('%s ends under no, weak and strong fairness: %s', async (name, expected) => {
    const ends = [];
    for (const fairness of ['none', 'weak', 'strong']) ends.push((await check(name, { fairness })).properties.progress);
    expect(ends).toEqual(verdicts(expected));
  });
});

test('a search that is cut short says unknown, gives no figure, and keeps what it found', async () => {
  const cut = await check('bakery', { maxStates: 500 });
  expect(new Set(Object.values(cut.properties))).toEqual(new Set(['unknown']));
  expect(cut.findings).toBeUndefined();
  expect(cut.explanation[0]).toContain('--max-states');
  const flawed = await check('single-flag', { threads: 6, maxStates: 3000 });
  expect(flawed.properties).toMatchObject({ exclusion: 'violated', progress: 'unknown' });
});
