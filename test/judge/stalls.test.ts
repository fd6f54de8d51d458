import { describe, expect, test } from 'vitest';
import { runScenario } from '../../dist/coordinator/index.js';
import { full } from '../support/checking.ts';
import { allHold, engines, fixture, run } from '../support/run.ts';

const stalled = { ...allHold, progress: 'violated' };

describe.for(engines)('on %s', (engine) => {
  test('one dropped reply stalls Ricart-Agrawala', async () => {
    const result = await run({ engine, faults: ['drop type=reply from=n4 to=n2 count=1 after=20'] });
    expect(result).toMatchObject({ properties: stalled, ending: 'stalled', fired: [1], recoveryMs: null });
    expect(result.explanation[0]).toMatch(/^n2 waits for a reply from n4, dropped at [\d.]+ m?s by fault 1\.$/);
    for (const line of result.explanation.slice(1)) expect(line).toMatch(/waiting too\.$/);
  });

  test.runIf(engine === 'sim' || full)('one dropped token stalls Suzuki-Kasami', async () => {
    const result = await run({ engine, protocol: 'sk', nodes: 3, faults: ['drop type=token count=1 after=20'] });
    expect(result).toMatchObject({ properties: stalled, fired: [1] });
    expect(result.text).toMatch(/^n\d.* waits? for a token, dropped at .* by fault 1 on its way from n\d to n\d\.$/);
  });

  test.runIf(engine === 'sim' || full)('Misra stalls when both tokens go', async () => {
    const faults = ['drop type=ping count=1 after=20', 'drop type=pong count=1 after=20'];
    const result = await run({ engine, protocol: 'misra', nodes: 3, faults });
    expect(result).toMatchObject({ properties: stalled, fired: [1, 1], regenerations: 0 });
    expect(result.text).toMatch(/waits for a ping from n\d, dropped at .* by fault 1\./);
    expect(result.text).toMatch(/a pong from n\d to n\d was dropped at .* by fault 2\./);
  });

  test.runIf(engine === 'sim' || full)('a protocol that talks on and lets nobody in is stalled', async () => {
    const result = await run({ engine, protocol: fixture('protocols/chatter.mjs'), nodes: 2 });
    expect(result.properties).toEqual(stalled);
    expect(result.text).toMatch(/^n0 and n1 wait to enter\.\nNobody has entered for .*\nNo fault had fired/);
  });
});

test.runIf(full)('messages that multiply without end leave no verdict', async () => {
  const result = await runScenario({ engine: 'sim', protocol: fixture('protocols/flood.mjs'), nodes: 2 });
  expect(result).toMatchObject({ ending: 'failed', explanation: [expect.stringMatching(/^The links are flooded/)] });
});

test('a dropped request is blamed on the node that never got it', async () => {
  const result = await run({ nodes: 2, faults: ['drop type=request from=n1 count=1 after=4'] });
  expect(result.explanation[0]).toMatch(/^n1 waits for a reply from n0, which never got its request, dropped at/);
});

test.for([
  ['none', 'drop type=reply count=1 after=20'],
  ['none', 'pause node=holder after=20'],
  ['retransmit', 'crash node=n2 after=20'],
  ['retransmit', 'partition groups=n0,n1 after=20'],
  ['regroup', 'drop type=reply after=20'],
])('with recovery %s, "%s" is called a stall within 5 s', async ([recovery, fault]) => {
  const result = await run({ recovery, faults: [fault] });
  expect(result.properties).toEqual(stalled);
  expect(result.text).toContain('by fault 1');
  expect(result.of('stall')[0].atUs - result.of('enter').at(-1).atUs).toBeLessThan(5e6);
});

test('a token that was regenerated is not blamed for a later stall', async () => {
  const result = await run({
    protocol: 'misra',
    faults: ['drop type=pong count=1 after=5', 'crash node=holder after=50'],
  });
  expect(result).toMatchObject({ properties: stalled, regenerations: 1 });
  expect(result.text).not.toMatch(/by fault 1/);
});

test('a loss that was repaired is not blamed for a later stall', async () => {
  const result = await run({ recovery: 'retransmit', faults: ['drop rate=0.2', 'crash node=n4 after=50'] });
  expect(result.text).toMatch(/for a reply from n4, which was killed/);
  expect(result.text).not.toMatch(/by fault 1/);
});

test.for([
  ['a long partition that heals', { faults: ['partition groups=n0 mode=hold after=3 for=2min'] }],
  ['a long pause', { faults: ['pause node=holder after=3 for=2min'] }],
  ['one very late message', { faults: ['delay by=2min count=1 after=3'] }],
  ['a slow network', { latency: '20s' }],
  ['a slow ring', { protocol: 'misra', latency: '20s', faults: ['drop type=ping count=1 after=3'] }],
  ['a long section', { hold: '30s' }],
  ['long thought', { think: '30s' }],
  ['long thought under light load', { think: '30s', load: 'light' }],
  ['a long timer', { protocol: fixture('protocols/slow-timer.mjs'), nodes: 1 }],
  ['95% loss that retransmit can beat', { recovery: 'retransmit', faults: ['drop rate=0.95'] }],
  ['a long count of losses', { recovery: 'retransmit', faults: ['drop count=2000 after=3'] }],
  ['a late restart', { recovery: 'regroup', faults: ['crash node=n1 after=3 for=2min'] }],
])('%s is no stall', async ([, scenario]) => {
  const result = await run({ nodes: 3, entries: 4, ...scenario });
  expect(result.properties).toEqual(allHold);
  expect(result.nodes.map(({ entries }) => entries)).toEqual(result.nodes.map(() => 4));
  expect(result.fired).not.toContain(0);
});
