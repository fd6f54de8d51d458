// MUTEXLAB_LONG=1 raises the number of schedules to 10,000 per protocol; MUTEXLAB_SEED picks other ones.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runScenario } from '../../dist/coordinator/index.js';
import { long, sampled } from '../support/checking.ts';
import { allHold, mainProtocols, seed } from '../support/run.ts';

const numRuns = long ? 10_000 : 150;

const ms = (max) => fc.integer({ min: 0, max }).map((value) => `${value}ms`);
// Both sides of the time-outs that lead to an eviction.
const lasting = fc.oneof(ms(40), ms(3000));

function faultsFor(nodes, threads) {
  const node = fc.integer({ min: 0, max: nodes - 1 });
  const start = fc.oneof(
    fc.record({ at: fc.oneof(ms(60), ms(2500)) }),
    fc.record({ after: fc.integer({ min: 0, max: 8 * nodes }) }),
  );
  const selected = (kind, extra = {}) =>
    fc.record(
      {
        kind: fc.constant(kind),
        from: node,
        to: node,
        rate: fc.constantFrom(0.1, 0.3, 0.6, 1),
        count: fc.integer({ min: 1, max: 20 }),
        ...extra,
      },
      { requiredKeys: ['kind', ...Object.keys(extra)] },
    );
  const mode = fc.constantFrom('drop', 'hold');
  const target = fc.oneof(node, fc.constant('holder'));
  const group = fc.uniqueArray(node, { minLength: 1, maxLength: nodes - 1 });
  const healing = fc.oneof(
    selected('drop'),
    selected('duplicate'),
    selected('reorder'),
    selected('delay', { by: ms(1500), jitter: ms(50) }),
    fc.record({ kind: fc.constant('partition'), groups: group.map((ids) => [ids]), mode }),
    fc.record({ kind: fc.constant('cut'), from: node, to: node, mode }),
    { weight: 2, arbitrary: fc.record({ kind: fc.constant('crash'), node: target }) },
    { weight: 2, arbitrary: fc.record({ kind: fc.constant('pause'), node: target }) },
  );
  const fault = fc.tuple(healing, start, lasting).map(([what, when, length]) => ({ ...what, ...when, for: length }));
  const killThread = fc.tuple(node, start).map(([id, when]) => ({ kind: 'kill-thread', node: id, ...when }));
  const any = threads > 1 ? fc.oneof({ weight: 12, arbitrary: fault }, killThread) : fault;
  return fc.array(any, { minLength: 1, maxLength: 6 });
}

const schedules = fc.tuple(fc.integer({ min: 2, max: 6 }), fc.integer({ min: 1, max: 3 })).chain(([nodes, threads]) =>
  fc.record({
    nodes: fc.constant(nodes),
    threads: fc.constant(threads),
    batch: fc.integer({ min: 1, max: 3 }),
    load: fc.constantFrom('heavy', 'heavy', 'light'),
    hold: fc.constantFrom('0', '1ms', '30ms'),
    think: fc.constantFrom('0', '3ms', '100ms'),
    latency: fc.constantFrom('100us', '1ms', '20ms'),
    seed: fc.nat(),
    faults: faultsFor(nodes, threads),
  }),
);

test.for(sampled(1, mainProtocols))(
  '%s under regroup keeps all three properties through random faults that heal',
  async (protocol) => {
    const sometimes = { evictions: 0, refusedWrites: 0, fired: new Set() };
    await fc.assert(
      fc.asyncProperty(schedules, async (schedule) => {
        const result = await runScenario({ ...schedule, protocol, engine: 'sim', recovery: 'regroup', entries: 10 });
        expect(result.properties, result.explanation.join('\n')).toEqual(allHold);
        const killed = result.faults.filter(({ fault, fired }) => fault.startsWith('kill-thread') && fired > 0).length;
        expect(result.entries).toBeGreaterThanOrEqual(10 * (schedule.nodes * schedule.threads - killed));
        expect(result.resource.writes + result.resource.refused).toBe(result.entries);
        expect(result.resource.value).toBe(result.resource.writes);
        sometimes.evictions += result.epochs.filter(({ evicted }) => evicted.length > 0).length;
        sometimes.refusedWrites += result.resource.refused;
        for (const { fault, fired } of result.faults) if (fired > 0) sometimes.fired.add(fault.split(' ')[0]);
      }),
      { numRuns, seed },
    );
    expect(sometimes.evictions).toBeGreaterThan(numRuns / 4);
    expect(sometimes.refusedWrites).toBeGreaterThan(0);
    expect(sometimes.fired.size).toBe(9);
  },
);
