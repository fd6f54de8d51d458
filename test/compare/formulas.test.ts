// The expected counts are worked out here, from the algorithms, and not taken from the protocols' own `cost`.
import { describe, expect, test } from 'vitest';
import { full, long, sampled } from '../support/checking.ts';
import { allHold } from '../support/run.ts';
import { compare, eleven, labelOf } from './support.ts';

/** The edges between two nodes of the binary tree in which i has the children 2i+1 and 2i+2. */
function treeDistance(a, b) {
  return a === b ? 0 : 1 + treeDistance(Math.min(a, b), (Math.max(a, b) - 1) >> 1);
}

function total(count, term) {
  return Array.from({ length: count }, (_, index) => term(index)).reduce((sum, value) => sum + value, 0);
}

const quorumSize = (n) => (n < 4 ? 2 : n < 8 ? 3 : n < 14 ? 4 : 5);

/** All messages of a run in which each of n nodes enters k times. */
const underAnyLoad = {
  'ricart-agrawala': (n, k) => n * k * 2 * (n - 1),
  lamport: (n, k) => n * k * 3 * (n - 1),
  central: (n, k) => (n - 1) * k * 3,
};
const inTurn = {
  ...underAnyLoad,
  // n0 has the token for its first entry.
  'suzuki-kasami': (n, k) => (n * k - 1) * n,
  'suzuki-kasami-queue': (n, k) => (n * k - 1) * n,
  // In the first round each node asks only those before it.
  'roucairol-carvalho': (n, k) => n * (n - 1) + n * (k - 1) * 2 * (n - 1),
  raymond: (n, k) => total(n * k - 1, (turn) => 2 * treeDistance(turn % n, (turn + 1) % n)),
  maekawa: (n, k) => n * k * 3 * (quorumSize(n) - 1),
};
const underHeavyLoad = { ...underAnyLoad, 'token-ring': (n, k) => n * k, misra: (n, k) => 2 * n * k };
const exact = { light: inTurn, heavy: underHeavyLoad, random: underAnyLoad };

const mostNodes = full ? 16 : 8;

test(`from 2 to ${mostNodes} nodes, counts equal the exact formulas and lie within the bounds of the others`, async () => {
  const entries = long ? 100 : 6;
  const { rows } = await compare({ nodes: `2..${mostNodes}`, load: 'light,heavy,random', entries });
  expect(rows).toHaveLength(11 * (mostNodes - 1) * 3);
  for (const row of rows) {
    const { protocol, nodes, load } = row.scenario;
    const { messages, formula } = row;
    const label = labelOf(row);
    expect([row.properties, row.entries, messages.overhead], label).toEqual([allHold, nodes * entries, 0]);
    if (exact[load][protocol]) expect(messages.total, label).toBe(exact[load][protocol](nodes, entries));
    expect(messages.perEntry, label).toBeGreaterThanOrEqual(formula.min);
    expect(messages.perEntry, label).toBeLessThanOrEqual(formula.max ?? Number.POSITIVE_INFINITY);
    if (load !== 'heavy') continue;
    if (protocol === 'raymond') expect(messages.perEntry, label).toBeLessThanOrEqual(4);
    if (protocol === 'maekawa') expect(messages.perEntry, label).toBeLessThanOrEqual(5 * (quorumSize(nodes) - 1));
  }
});

describe('sim and process agree exactly where a count does not depend on timing', () => {
  const resting = eleven.filter((name) => !['misra', 'token-ring'].includes(name));
  const cases = long
    ? [
        ...[2, 3, 5, 8, 16].map((nodes) => ['light', nodes, resting]),
        ...[2, 5, 16].map((nodes) => ['heavy', nodes, Object.keys(underAnyLoad)]),
        ['random', 5, ['suzuki-kasami', 'raymond', 'naimi-trehel']],
      ]
    : [['light', 3, sampled(1, ['raymond', 'roucairol-carvalho', 'naimi-trehel', 'maekawa'])]];
  test.each(cases)('%s load on %i nodes', async (load, nodes, protocols) => {
    const countsOn = async (engine) => {
      const { rows } = await compare({ engine, protocols, nodes, load, entries: 5 });
      for (const row of rows) expect([row.scenario.engine, row.properties], labelOf(row)).toEqual([engine, allHold]);
      return rows.map(({ scenario, entries, messages }) => [scenario.protocol, entries, messages]);
    };
    expect(await countsOn('process')).toEqual(await countsOn('sim'));
  });
});

describe('growth up to 256 nodes', () => {
  const sizes = [4, 16, 64, 256];
  const costs = async (protocols, load, entries) =>
    (await compare({ protocols, nodes: sizes, load, entries })).rows.map(({ messages }) => messages.perEntry);
  const steps = (values) => values.slice(1).map((value, index) => value - values[index]);

  test("Maekawa's cost grows as √N", async () => {
    for (const [index, cost] of (await costs('maekawa', 'light', 1)).entries()) {
      expect(cost / Math.sqrt(sizes[index])).toBeGreaterThanOrEqual(3);
      expect(cost / Math.sqrt(sizes[index])).toBeLessThan(3 * Math.sqrt(1.5));
    }
  });

  test('in turn, Raymond and Naimi-Trehel do better than log N, and level off', async () => {
    const limits = { raymond: 8, 'naimi-trehel': 4 };
    for (const [protocol, limit] of Object.entries(limits)) {
      const found = await costs(protocol, 'light', 4);
      expect(Math.min(...steps(found))).toBeGreaterThan(0);
      expect(found.at(-1)).toBeLessThan(limit);
    }
  });

  test.runIf(full)("in random order, Raymond costs twice the tree's mean distance, which grows as log N", async () => {
    const found = await costs('raymond', 'random', 60);
    for (const [index, n] of sizes.entries()) {
      const meanDistance = total(n, (a) => total(n, (b) => treeDistance(a, b))) / n ** 2;
      expect(Math.abs(found[index] - 2 * meanDistance)).toBeLessThan(1);
    }
    expect(Math.min(...steps(found))).toBeGreaterThan(3);
  });

  test.runIf(full)(
    'in random order, Naimi-Trehel costs near the harmonic number H(N−1), which grows as log N',
    async () => {
      const found = await costs('naimi-trehel', 'random', 60);
      for (const [index, n] of sizes.entries()) {
        expect(Math.abs(found[index] - total(n - 1, (k) => 1 / (k + 1)))).toBeLessThan(0.5);
      }
      expect(Math.min(...steps(found))).toBeGreaterThan(0.9);
    },
  );
});

test.each(long ? ['sim', 'process'] : ['sim'])('on %s, a batch of 8 divides the cost by 8', async (engine) => {
  const { rows } = await compare({ engine, protocols: 'ricart-agrawala', threads: 8, batch: '1,8', entries: 20 });
  const [single, batched] = rows.map(({ messages }) => messages.perEntry);
  expect(single).toBe(8);
  expect(batched).toBeGreaterThanOrEqual(1);
  expect(batched).toBeLessThanOrEqual(engine === 'sim' ? 1 : 1.2);
});
