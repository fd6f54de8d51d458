import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { full } from '../support/checking.ts';
import { scratch } from '../support/cli.ts';
import { allHold, begin, engines, fixture, run } from '../support/run.ts';

describe.for(engines)('on %s', (engine) => {
  test.runIf(engine === 'sim' || full).for([
    [1, 1],
    [2, 1],
    [3, 1],
    [9, 1],
    [3, 4],
  ])('Ricart-Agrawala costs 2(N−1) at %i nodes of %i threads', async ([nodes, threads]) => {
    const result = await run({ engine, nodes, threads, entries: 10, hold: 0 });
    const entries = nodes * threads * 10;
    expect(result).toMatchObject({ properties: allHold, entries, resource: { writes: entries, value: entries } });
    expect(result.messages.total).toBe(entries * 2 * (nodes - 1));
    expect(result.of('enter').map(({ fence }) => fence)).toEqual(Array.from({ length: entries }, (_, i) => i + 1));
  });

  test.runIf(engine === 'sim' || full)(
    "Suzuki-Kasami under light load costs N for each entry but n0's first",
    async () => {
      const result = await run({ engine, protocol: 'sk', nodes: 4, entries: 5, load: 'light' });
      expect(result.messages.byType).toEqual({ request: 19 * 3, token: 19 });
      expect(result.of('enter').map(({ node }) => node)).toEqual(Array.from({ length: 20 }, (_, turn) => turn % 4));
    },
  );

  test.runIf(engine === 'sim' || full)(
    'a Suzuki-Kasami holder that asks again at once does not starve the others',
    async () => {
      const { judge, seen, interrupt } = await begin({ engine, protocol: 'sk', nodes: 3, hold: 0, duration: '1h' });
      await seen(() => judge.traffic.byType.token >= 100);
      const { messages, nodes } = await interrupt();
      for (const { entries } of nodes) expect(entries).toBeGreaterThan(messages.byType.token / 10);
    },
  );

  test.runIf(engine === 'sim' || full)('one grant serves a batch, and no more than a batch', async () => {
    const result = await run({ engine, nodes: 2, threads: 4, batch: 4, entries: 20, localLock: 'mutex' });
    expect(result).toMatchObject({ properties: allHold, entries: 160 });
    const grants = result.messages.byType.request;
    expect(grants).toBeGreaterThanOrEqual(40);
    // How full a batch gets on real threads is up to the operating system.
    expect(grants).toBeLessThan(engine === 'sim' ? 60 : 160);
  });

  test.runIf(engine === 'sim' || full)('Misra regenerates nothing in 20,000 entries without loss', async () => {
    const result = await run({ engine, protocol: 'misra', nodes: 4, entries: 5000, hold: 0 });
    expect(result).toMatchObject({ properties: allHold, entries: 20_000, regenerations: 0 });
  });

  test('hold, think and latency each take their time', async () => {
    const result = await run({ engine, nodes: 2, entries: 3, hold: '3ms', think: '7ms', latency: '5ms' });
    const last = new Map();
    const gaps = { exit: [], request: [], receive: [] };
    for (const event of result.events) {
      const since = {
        exit: `enter ${event.node}`,
        request: `exit ${event.node}`,
        receive: `send ${event.from} ${event.id}`,
      };
      if (last.has(since[event.kind])) gaps[event.kind].push(event.atUs - last.get(since[event.kind]) + 1);
      last.set(event.kind === 'send' ? `send ${event.node} ${event.id}` : `${event.kind} ${event.node}`, event.atUs);
    }
    expect(Object.values(gaps).map(({ length }) => length)).toEqual([6, 4, 12]);
    expect(Math.min(...gaps.exit)).toBeGreaterThanOrEqual(3000);
    expect(Math.min(...gaps.request)).toBeGreaterThanOrEqual(7000);
    expect(Math.min(...gaps.receive)).toBeGreaterThanOrEqual(5000);
  });

  test.for(engine === 'sim' || full ? [1, 2] : [2])(
    'work runs inside the section, with %i threads',
    async (threads) => {
      vi.stubEnv('WORK_LOG', join(scratch(), 'work.log'));
      const result = await run({ engine, nodes: 2, threads, entries: 3, work: fixture('work/appends.ts') });
      const logged = readFileSync(process.env.WORK_LOG, 'utf8').trim().split('\n');
      expect(logged).toHaveLength(6 * threads);
      expect(logged.map((line) => JSON.parse(line))).toEqual(
        result.of('enter').map(({ node, thread, fence }) => ({ node, thread, fence })),
      );
    },
  );

  test.runIf(engine === 'sim' || full).for([1, 2])(
    "work that throws leaves no verdict but the user's error, with %i threads",
    async (threads) => {
      const result = await run({ engine, nodes: 2, threads, work: fixture('work/throws.mjs') });
      expect(result).toMatchObject({ ending: 'failed', entries: 2, properties: { progress: 'unknown' } });
      expect(result.text).toMatch(/^work failed on n\d, thread \d, fence 3: the third entry is unlucky$/);
    },
  );
});
