// MUTEXLAB_LONG=1 raises the number of scenarios; MUTEXLAB_SEED picks other ones.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runScenario } from '../../dist/coordinator/index.js';
import { full, long, soundProtocols } from '../support/checking.ts';
import { run, seed } from '../support/run.ts';

const protocols = [...soundProtocols, 'lease', 'redlock', 'paxos-lease'];
const numRuns = long ? 5000 : full ? 120 : 50;
const ms = (...values) => fc.constantFrom(...values).map((value) => `${value}ms`);
const some = (required, optional = {}) =>
  fc.record({ ...required, ...optional }, { requiredKeys: Object.keys(required) });

function faultFor(nodes, threads) {
  const node = fc.integer({ min: 0, max: nodes - 1 });
  const target = fc.oneof(node, fc.constantFrom('holder', 'random'));
  const kind = (...names) => fc.constantFrom(...names);
  const selectors = { from: node, rate: fc.constantFrom(0.05, 0.5), count: fc.integer({ min: 1, max: 4 }) };
  const lasts = { for: ms(3, 150, 2000) };
  const mode = fc.constantFrom('drop', 'hold');
  const what = fc.oneof(
    some({ kind: kind('drop', 'duplicate', 'reorder') }, { ...selectors, ...lasts }),
    some({ kind: kind('delay'), by: ms(2, 20) }, { ...selectors, ...lasts }),
    some({ kind: kind('partition'), groups: node.map((id) => [[id]]), mode }, lasts),
    some({ kind: kind('cut'), from: node, mode }, lasts),
    some({ kind: kind('crash', 'pause'), node: target }, lasts),
    some({ kind: kind('crash', 'pause'), node: target, for: ms(3, 150), every: ms(400) }),
    some({ kind: kind('clock'), node, jump: ms(500, -500) }),
    ...(threads > 1 ? [some({ kind: kind('kill-thread'), node })] : []),
  );
  const when = fc.oneof(fc.constant({}), some({ at: ms(2, 15) }), some({ after: fc.integer({ min: 1, max: 6 }) }));
  return fc.tuple(what, when).map((parts) => Object.assign({}, ...parts));
}

const scenarios = fc.tuple(fc.integer({ min: 2, max: 5 }), fc.constantFrom(1, 1, 2)).chain(([nodes, threads]) =>
  fc
    .record({
      protocol: fc.constantFrom(...protocols),
      load: fc.constantFrom('heavy', 'light', 'random', 'poisson'),
      recovery: fc.constantFrom('none', 'retransmit', 'regroup'),
      hold: ms(1, 5),
      seed: fc.nat(),
      faults: fc.array(faultFor(nodes, threads), { minLength: 1, maxLength: 3 }),
    })
    .map((drawn) => ({ ...drawn, engine: 'sim', nodes, threads, ...(drawn.load === 'poisson' && { rate: 50 }) })),
);

test('each run ends with a verdict, and each violation names a fault that fired', async () => {
  const seen = new Set();
  const judgeOne = async (scenario) => {
    const { properties, ending, explanation, faults, messages } = await runScenario({ ...scenario, entries: 6 });
    const text = explanation.join('\n');
    const verdicts = Object.values(properties);
    expect(messages.total, text).toBeLessThan(1_000_000);
    if (ending === 'stalled') expect(properties.progress, text).toBe('violated');
    if (verdicts.includes('unknown')) expect(text).toMatch(/Fault \d .* multiply|Every node died/);
    if (!verdicts.includes('violated')) return;
    const named = [...text.matchAll(/by fault (\d)/g)].map(([, number]) => faults[number - 1].fired);
    expect(named, text).not.toEqual([]);
    expect(named, text).not.toContain(0);
    for (const [name, verdict] of Object.entries(properties)) if (verdict === 'violated') seen.add(name);
  };
  await fc.assert(fc.asyncProperty(scenarios, judgeOne), { numRuns, seed });
  expect([...seen]).toEqual(expect.arrayContaining(['exclusion', 'progress']));
});

test('entries and duration agree about a lasting stall', async () => {
  let stalls = 0;
  const compare = async (scenario) => {
    const timed = await runScenario({ ...scenario, duration: '60ms' });
    // No thread reaches so many entries within the duration, so the two runs are the same until it ends.
    const counted = await run({ ...scenario, entries: Math.max(...timed.nodes.map(({ entries }) => entries)) + 2 });
    const last = counted.events.findLast(({ kind }) => ['request', 'exit', 'down', 'up', 'pause'].includes(kind));
    if (counted.properties.progress !== 'violated' || last.atUs >= 60_000) return;
    stalls++;
    expect(timed.properties.progress, counted.explanation.join('\n')).toBe('violated');
  };
  await fc.assert(fc.asyncProperty(scenarios, compare), { numRuns, seed });
  expect(stalls).toBeGreaterThan(numRuns / 20);
});
