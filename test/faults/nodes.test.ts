import { describe, expect, test } from 'vitest';
import { ProcessEngine } from '../../dist/coordinator/engines/process/process-engine.js';
import { full, sampled } from '../support/checking.ts';
import { allHold, begin, engines, isAlive, run, stateOf } from '../support/run.ts';

describe.for(engines)('on %s', (engine) => {
  const small = { engine, nodes: 3, entries: 20 };

  test.runIf(engine === 'sim' || full).for([1, 2])(
    'the holder is killed between its read and its write, with %i threads',
    async (threads) => {
      const result = await run({ ...small, threads, faults: ['crash node=holder after=7'] });
      expect(result).toMatchObject({ properties: { ...allHold, progress: 'violated' }, entries: 7, fired: [1] });
      expect(result.resource).toEqual({ writes: 7, value: 7, refused: 0 });
      const victim = `n${result.of('enter').at(-1).node}`;
      expect(result.of('enter')).toHaveLength(8);
      expect(result.text).toMatch(
        new RegExp(`for a reply from ${victim}, which was killed inside the section at .* by fault 1`),
      );
    },
  );

  test.runIf(engine === 'sim' || full)('a holder that comes back blank gets a true verdict and its cause', async () => {
    const result = await run({ ...small, protocol: 'sk', faults: ['crash node=n0 after=10 for=20ms'] });
    // n0 starts with the token, so it comes back with a second one.
    expect(result.properties.exclusion).toBe('violated');
    expect(result.text).toMatch(/n0 entered at .* with fence 1 /);
    expect(result.text).toMatch(
      /n0 was killed at .* by fault 1 \(crash node=n0 after=10 for=20ms\), and restarted with blank state/,
    );
  });

  test.runIf(engine === 'sim' || full)(
    'a fence that died with its process is no violation when it is taken again',
    async () => {
      const result = await run({ ...small, nodes: 1, faults: ['crash node=holder after=5 for=1ms'] });
      expect(result).toMatchObject({ properties: allHold, entries: 20 });
      expect(result.of('enter').filter(({ fence }) => fence === 1)).toHaveLength(2);
    },
  );

  test.runIf(engine === 'sim' || full)('a pause only delays a protocol without recovery', async () => {
    const result = await run({ ...small, faults: ['pause node=holder after=7 for=500ms'] });
    expect(result).toMatchObject({ properties: allHold, entries: 60, fired: [1], messages: { total: 240 } });
    expect(result.waitMs.max).toBeGreaterThanOrEqual(500);
  });

  test('the other threads go on when the one that holds the mutex is killed', async () => {
    const result = await run({ ...small, nodes: 2, threads: 3, faults: ['kill-thread node=n1 after=10'] });
    expect(result).toMatchObject({ properties: allHold, fired: [1] });
    const [{ thread }] = result.of('thread-down');
    expect(result.of('exit').filter((exit) => exit.node === 0 || exit.thread !== thread)).toHaveLength(100);
  });

  test.runIf(engine === 'sim' || full)(
    'a spin lock stays stuck when its owner is killed, and the stall says so',
    async () => {
      const result = await run({
        ...small,
        nodes: 2,
        threads: 2,
        localLock: 'ticket',
        faults: ['kill-thread node=n1'],
      });
      expect(result.properties).toEqual({ ...allHold, progress: 'violated' });
      expect(result.nodes.map(({ entries }) => entries)).toEqual([40, 0]);
      expect(result.text).toMatch(/^n1 waits for the local lock \(ticket\), whose owner, thread \d, was killed/);
    },
  );
});

describe('on real processes', () => {
  test('a crash is a real SIGKILL, and a restart a new process', async () => {
    const scenario = { engine: 'process', nodes: 2, entries: 20, recovery: 'regroup' };
    const { seen, result } = await begin({ ...scenario, faults: ['crash node=n1 after=5 for=1ms'] });
    const first = await seen(({ kind, node }) => kind === 'up' && node === 1);
    await seen(({ kind }) => kind === 'down');
    expect(isAlive(first.pid)).toBe(false);
    expect((await result).nodes[1].pid).not.toBe(first.pid);
  });

  test.runIf(process.platform === 'linux')('a pause is a real SIGSTOP', async () => {
    const { seen, result, controller } = await begin({
      engine: 'process',
      nodes: 2,
      faults: ['pause node=n1 after=5'],
    });
    const { pid } = await seen(({ kind, node }) => kind === 'up' && node === 1);
    await seen(({ kind }) => kind === 'pause');
    await expect.poll(() => stateOf(pid)).toBe('T');
    controller.end('interrupted');
    await result;
    expect(isAlive(pid)).toBe(false);
  });

  test('where there is no SIGSTOP, a node pauses by itself', async () => {
    const scenario = { engine: 'process', nodes: 2, entries: 20, faults: ['pause node=holder after=5 for=300ms'] };
    const result = await run(scenario, { createEngine: (setup) => new ProcessEngine(setup, false) });
    expect(result).toMatchObject({ properties: allHold, entries: 40, fired: [1] });
    expect(result.of('exit')[5].atUs).toBeGreaterThanOrEqual(result.of('pause')[0].atUs + 299_000);
  });

  test.for(
    sampled(1, [
      ['ricart-agrawala', 'none', 1],
      ['suzuki-kasami', 'none', 2],
      ['misra', 'regroup', 1],
    ]),
  )('an outside kill -9 under %s (%s) causes no false verdict', async ([protocol, recovery, threads]) => {
    const scenario = {
      engine: 'process',
      protocol,
      recovery,
      threads,
      nodes: 3,
      hold: 0,
      batch: 3,
      duration: '1h',
    };
    const { seen, interrupt, events } = await begin(scenario);
    const { pid } = await seen(({ kind, node }) => kind === 'up' && node === 1);
    await seen(({ kind, node }) => kind === 'exit' && node === 1);
    process.kill(pid, 'SIGKILL');
    const death = await seen(({ kind }) => kind === 'down');
    // Without recovery the others either stall, or go on if the token was not with n1.
    await seen(({ kind, atUs }) => kind === 'stall' || (kind === 'exit' && atUs > death.atUs + 200_000));
    const { properties, warnings } = await interrupt();
    expect(properties).toMatchObject({ exclusion: 'holds', integrity: 'holds' });
    if (recovery === 'regroup') expect(properties.progress).not.toBe('violated');
    expect(warnings[0]).toMatch(
      /^n1 \(pid \d+\) was ended by SIGKILL, which no fault sent\. The end of its log:\n.*"start"/s,
    );
    const sent = new Set();
    const unsent = events.filter((event) => {
      if (event.kind === 'send') sent.add(`${event.node} ${event.id}`);
      return event.kind === 'receive' && !sent.has(`${event.from} ${event.id}`);
    });
    expect(unsent).toEqual([]);
  });
});
