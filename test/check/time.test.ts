import { describe, expect, test } from 'vitest';
import { checkTarget } from '../../dist/coordinator/check/dispatch/check-target.js';
import { builtInProtocol } from '../../dist/shared/protocols/catalogue.js';
import { long, sampled } from '../support/checking.ts';
import { engines, replayAll, run } from '../support/run.ts';

const ms = (count) => `${count}ms`;
const small = { askers: 2, entries: 1 };

function check(name, settings) {
  return checkTarget({ protocol: builtInProtocol(name) }, settings);
}

async function exclusionOf(name, settings) {
  return (await check(name, { ...small, ...settings })).properties.exclusion;
}

describe('lease', () => {
  test('if the holder never gives up, it is safe exactly when delay + hold + pause < ttl', async () => {
    for (const [delay, pause] of [
      [0, 0],
      [10, 0],
      [20, 0],
      [0, 20],
      [10, 10],
    ]) {
      const at = (hold) => ({
        params: { ttl: '50ms' },
        maxDelay: ms(delay),
        maxPause: ms(pause),
        maxHold: ms(hold),
        tick: '10ms',
      });
      const threshold = 50 - delay - pause;
      expect([await exclusionOf('lease', at(threshold - 10)), await exclusionOf('lease', at(threshold))]).toEqual([
        'holds',
        'violated',
      ]);
    }
  });

  test('if the holder gives up early, any hold is safe exactly when delay + pause < margin', async () => {
    for (const delay of [0, 10, 20]) {
      const at = (pause) => ({
        params: { ttl: '60ms', margin: '30ms' },
        maxDelay: ms(delay),
        maxPause: ms(pause),
        tick: '10ms',
      });
      expect([await exclusionOf('lease', at(20 - delay)), await exclusionOf('lease', at(30 - delay))]).toEqual([
        'holds',
        'violated',
      ]);
    }
  });

  test.each([
    [{ find: 'max-hold', maxDelay: '10ms' }, { maxHoldMs: 80 }, 'safe for holds up to 80 ms; 90 ms breaks it'],
    [{ find: 'max-delay', maxHold: '70ms' }, { maxDelayMs: 20 }, 'safe for delays up to 20 ms; 30 ms breaks it'],
    [
      { find: 'max-pause', maxDelay: '10ms', maxHold: '50ms' },
      { maxPauseMs: 30 },
      'safe for pauses up to 30 ms; 40 ms breaks it',
    ],
    [
      { find: 'max-pause', maxDelay: '10ms', params: ['margin=30ms'] },
      { maxPauseMs: 10 },
      'up to 10 ms; 20 ms breaks it',
    ],
    [{ find: 'max-pause', maxDelay: '10ms' }, { maxPauseMs: null }, 'not safe even with pauses of 0 ms'],
  ])('%j finds %j', async (settings, found, sentence) => {
    const report = await check('lease', { ...small, ...settings });
    expect([report.findings.json.found, report.findings.lines[0]]).toEqual([found, expect.stringContaining(sentence)]);
    expect(report.properties.exclusion).toBe(Object.values(found)[0] === null ? 'violated' : 'holds');
    await replayAll(report);
  });

  test('--find stops at a given bound, and claims nothing beyond it', async () => {
    const { findings, counterexamples } = await check('lease', {
      ...small,
      find: 'max-hold',
      maxDelay: '10ms',
      maxHold: '30ms',
    });
    expect([findings.json.found, counterexamples]).toEqual([{ maxHoldMs: 30 }, []]);
    expect(findings.lines[0]).toContain('the most that was tried');
  });

  test('the first line states every bound', async () => {
    const { bounds, properties } = await check('lease', {
      nodes: 2,
      maxDelay: '5ms',
      maxHold: '20ms',
      params: { ttl: '40ms' },
    });
    expect(Object.values(properties)).toEqual(Array(5).fill('holds'));
    expect(bounds.join(', ')).toBe(
      '2 nodes, up to 2 entries each, FIFO links, no faults, weak fairness, discrete time in ticks of 5 ms, delays up to 5 ms, ' +
        'holds up to 20 ms, no pauses, no clock drift, ttl = 40 ms, margin = 0 ms',
    );
  });

  test('the tick divides the timers too', async () => {
    const { bounds } = await check('lease', { ...small, maxDelay: '20ms', params: { ttl: '100ms', margin: '25ms' } });
    expect(bounds).toContain('discrete time in ticks of 5 ms');
  });

  // The lender's 100 ms can end after 100 / (1 + drift), and the holder's 60 ms after 60 / (1 - drift).
  test.each([
    [0.1, 20, 'holds'],
    [0.1, 30, 'violated'],
    [0.14, 20, 'violated'],
    [0.11, 20, 'holds'],
    [0.25, 0, 'violated'],
  ])('with a drift of %d and delays of %i ms, exclusion %s', async (maxDrift, delay, verdict) => {
    expect(delay + 60 / (1 - maxDrift) < 100 / (1 + maxDrift)).toBe(verdict === 'holds');
    const report = await check('lease', { ...small, maxDrift, maxDelay: ms(delay), params: { margin: '40ms' } });
    expect(report.properties.exclusion).toBe(verdict);
    if (verdict === 'violated') await replayAll(report);
  });

  test('a given tick that is too long for the answer gives none', async () => {
    const settings = { ...small, maxDrift: 0.14, maxDelay: '20ms', tick: '20ms', params: { margin: '40ms' } };
    const { properties, explanation, counterexamples } = await check('lease', settings);
    expect([properties.exclusion, counterexamples, explanation]).toEqual([
      'unknown',
      [],
      [expect.stringContaining('shorter --tick')],
    ]);
  });

  test('a late grant breaks the order of tokens, and a lost one breaks progress', async () => {
    const late = await check('lease', { ...small, maxDelay: '100ms', maxHold: '0' });
    expect(late.explanation[1]).toMatch(/^tokenOrder: n\d enters with token 1 .* had token 2/);
    const lossy = await check('lease', { ...small, maxDelay: '20ms', maxHold: '20ms', faults: 'drop:1' });
    expect(lossy.properties).toMatchObject({ exclusion: 'holds', progress: 'violated' });
    for (const report of [late, lossy]) await replayAll(report);
  });

  test('tokens begin again after a regrouping, as they do in a run', async () => {
    const settings = { nodes: 2, entries: 1, maxDelay: '0', maxHold: '0', faults: 'crash:1', recovery: 'regroup' };
    expect((await check('lease', settings)).properties).toMatchObject({ exclusion: 'holds', tokenOrder: 'holds' });
  });

  test('steps cannot make a timer fire early or late', async () => {
    const settings = { ...small, maxDelay: '10ms', maxPause: '30ms', params: { margin: '40ms' } };
    const [{ scenario, stem }] = (await check('lease', settings)).counterexamples;
    expect(stem.at(-1)).toMatch(/^at 100 ms, n\d receives grant.* ENTERS with token 2$/);
    const replay = async (params) => (await run({ ...scenario, params })).text;
    expect(await replay({ ttl: '110ms', margin: '50ms' })).toContain('that timer is not due for another 10ms');
    expect(await replay({ margin: '50ms' })).toContain('timer "lease" is due first');
  });
});

describe('redlock', () => {
  const quick = { ...small, retries: 0, maxDelay: '0', maxHold: '10ms', params: { ttl: '30ms', retry: '10ms' } };
  const restart = { ...quick, faults: 'restart:1' };

  test('it is safe within its bounds, and the first line says what was limited', async () => {
    const { properties, bounds, findings } = await check('redlock', { ...quick, maxDelay: '10ms' });
    expect([properties, bounds.slice(2, 4)]).toEqual([{ exclusion: 'holds' }, ['only n1 and n2 ask', 'no retries']]);
    expect(findings.lines[0]).toMatch(/^Not judged, because retries are limited: progress/);
  });

  test.runIf(long)('it is safe when all three ask', async () => {
    const { properties, bounds } = await check('redlock', { maxDelay: '10ms', maxHold: '10ms' });
    expect([properties.exclusion, bounds.join()]).toEqual(['holds', expect.not.stringContaining('only')]);
  });

  test.each([
    ['0ms', 'violated'],
    ['30ms', 'holds'],
  ])('with a restart and a silence of %s, exclusion %s', async (silence, verdict) => {
    expect(await exclusionOf('redlock', { ...restart, params: { ...quick.params, silence } })).toBe(verdict);
  });

  test.each(sampled(1, engines))('the restart and the pause that break it replay on %s', async (engine) => {
    const [restarted] = await replayAll(await check('redlock', restart), engine);
    const [paused] = await replayAll(await check('redlock', { ...quick, maxPause: '20ms' }), engine);
    expect([restarted.of('down').length, paused.of('pause').length]).toEqual([1, 1]);
  });
});

test.runIf(long)('whatever the checker finds with time, a run confirms', async () => {
  const settings = [
    { faults: 'drop:1' },
    { faults: 'duplicate:1' },
    { faults: 'restart:1' },
    { faults: 'crash:1', maxPause: '20ms' },
    { faults: 'drop:1', recovery: 'retransmit', maxPause: '20ms' },
    { faults: 'restart:1', recovery: 'regroup', maxPause: '20ms' },
    { links: 'unordered', maxPause: '20ms' },
    { maxDrift: 0.5 },
  ];
  let replayed = 0;
  for (const name of ['lease', 'redlock', 'paxos-lease']) {
    for (const setting of settings) {
      const bounds = { ...small, retries: 1, maxDelay: name === 'lease' ? '10ms' : '0', maxStates: 40_000 };
      const report = await check(name, { ...bounds, params: { ttl: '30ms', margin: '10ms' }, ...setting });
      if (report.counterexamples.length > 0) replayed += (await replayAll(report)).length;
    }
  }
  expect(replayed).toBeGreaterThan(20);
});

describe('paxos-lease', () => {
  const quick = { retries: 0, maxDelay: '0', params: { ttl: '20ms', margin: '10ms', retry: '10ms' } };

  test.each([
    [{ faults: 'restart:1', nodes: long ? 3 : 2 }, 'holds'],
    [{ faults: 'drop:1' }, 'holds'],
    [{ maxPause: '10ms' }, 'violated'],
  ])('with %j and any hold, exclusion %s', async (settings, verdict) => {
    expect(await exclusionOf('paxos-lease', { ...quick, ...settings })).toBe(verdict);
  });

  test('it is safe when messages take longer than the lease', async () => {
    expect(await exclusionOf('paxos-lease', { ...quick, nodes: 2, maxDelay: '30ms' })).toBe('holds');
  });
});

test.each([
  ['lease', {}, 'such as --max-delay 10ms --max-hold 20ms'],
  ['lease', { maxHold: '5ms' }, '--max-hold needs --max-delay'],
  ['lease', { maxDelay: '5' }, '--max-delay: "5" needs a unit'],
  ['lease', { maxDelay: '15ms', tick: '10ms' }, '--tick must divide every bound'],
  ['lease', { maxDelay: '1h', tick: '1ms' }, 'give a longer --tick'],
  ['lease', { maxDelay: '5ms', tick: '0' }, '--tick must be longer than 0'],
  ['lease', { maxDelay: '5ms', maxDrift: 1 }, '--max-drift: it must be less than 1'],
  ['lease', { maxDelay: '5ms', params: ['tll=1s'] }, 'Did you mean "ttl"'],
  ['lease', { maxDelay: '5ms', find: 'max-puase' }, 'Did you mean "max-pause"'],
  ['lease', { maxDeley: '5ms' }, 'Did you mean "maxDelay"'],
  ['central', { askers: 4 }, '--askers: expected a whole number from 1 to 3'],
])('%s with %j is refused', async (name, settings, message) => {
  await expect(check(name, settings)).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringContaining(message),
  });
});

test.each([
  [['wait for=1ms'], 'wait needs "clocks" as the first step'],
  [['request node=n0', 'clocks'], 'clocks must be the first step'],
  [['clocks', 'random node=n0 value=1'], 'it must be less than 1'],
])('the steps %j are refused', async (steps, message) => {
  await expect(run({ steps })).rejects.toThrow(message);
});
