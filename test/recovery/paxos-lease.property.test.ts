// MUTEXLAB_LONG=1 raises the number of schedules to 10,000; MUTEXLAB_SEED picks other ones.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runScenario } from '../../dist/coordinator/index.js';
import { full, long } from '../support/checking.ts';
import { allHold, run, seed } from '../support/run.ts';

const numRuns = long ? 10_000 : 60;
const ms = (max) => fc.integer({ min: 1, max }).map((value) => `${value}ms`);

function faultsFor(nodes) {
  const node = fc.integer({ min: 0, max: nodes - 1 });
  const group = fc.uniqueArray(node, { minLength: 1, maxLength: nodes - 1 });
  const mode = fc.constantFrom('drop', 'hold');
  const what = fc.oneof(
    fc.record({ kind: fc.constantFrom('drop', 'duplicate', 'reorder'), rate: fc.constantFrom(0.1, 0.3, 0.6) }),
    fc.record({ kind: fc.constant('delay'), from: node, by: ms(400) }),
    fc.record({ kind: fc.constant('partition'), groups: group.map((ids) => [ids]), mode }),
    { weight: 2, arbitrary: fc.record({ kind: fc.constant('crash'), node: fc.oneof(node, fc.constant('holder')) }) },
  );
  // Outages and sections fall on both sides of the lease of 200 ms.
  const when = fc.record({ at: ms(400), for: fc.oneof(ms(20), ms(700)) });
  const fault = fc.tuple(what, when).map((parts) => Object.assign({}, ...parts));
  return fc.array(fault, { minLength: 1, maxLength: 6 });
}

const schedules = fc.integer({ min: 3, max: 5 }).chain((nodes) =>
  fc.record({
    nodes: fc.constant(nodes),
    hold: fc.constantFrom('5ms', '40ms', '1ms..250ms'),
    latency: fc.constantFrom('1ms', '1ms..10ms'),
    seed: fc.nat(),
    faults: faultsFor(nodes),
  }),
);

test('paxos-lease survives random loss, partitions and restarts', async () => {
  const fired = new Set();
  let lost = 0;
  const survives = async (schedule) => {
    const result = await runScenario({ ...schedule, protocol: 'paxos-lease', engine: 'sim', entries: 3 });
    expect(result.properties, result.explanation.join('\n')).toEqual(allHold);
    expect(result.entries).toBe(3 * schedule.nodes);
    for (const fault of result.faults) if (fault.fired > 0) fired.add(fault.fault.split(' ')[0]);
    lost += result.lost ?? 0;
  };
  await fc.assert(fc.asyncProperty(schedules, survives), { numRuns, seed });
  expect([fired.size, lost > 0]).toEqual([6, true]);
});

test.runIf(full)('on five real processes it goes on after two are killed, the holder included', async () => {
  const faults = ['crash node=holder after=3', 'crash node=holder after=6'];
  // The wide margin keeps a busy machine from acting as a pause.
  const params = { ttl: '2s', margin: '1500ms' };
  const result = await run({ engine: 'process', protocol: 'paxos-lease', params, nodes: 5, entries: 8, faults });
  expect(result).toMatchObject({ properties: allHold, fired: [1, 1], epochs: [] });
  expect(result.nodes.filter(({ entries }) => entries === 8)).toHaveLength(3);
});

test('it stalls once a majority is dead', async () => {
  const faults = [1, 2, 3].map((node) => `crash node=n${node} after=3`);
  const result = await run({ protocol: 'paxos-lease', nodes: 5, entries: 8, faults });
  expect(result.properties).toEqual({ ...allHold, progress: 'violated' });
});
