import { describe, expect, test } from 'vitest';
import { full, fullOnly, long, sampled } from '../support/checking.ts';
import { allHold } from '../support/run.ts';
import { compare, eleven, labelOf } from './support.ts';

const entries = 8;
// A short run may escape a rate, but not a count.
const lossy = ['drop', 'duplicate', 'reorder'].flatMap((kind) => [`${kind} count=1`, `${kind} rate=0.1`]);
const crash = 'crash node=holder after=3 for=50ms';

const kindsOf = (faults) => new Set(faults.map(({ fault }) => fault.split(' ')[0]));

/** Every run holds, every thread makes all its entries, and every kind of fault fires. */
async function expectSound(settings, options = {}) {
  const { rows } = await compare({ entries, ...settings }, options);
  for (const row of rows) {
    const { nodes, threads, entries: share } = row.scenario;
    expect(row.properties, `${labelOf(row)}: ${row.explanation.join(' ')}`).toEqual(allHold);
    expect(row.entries, labelOf(row)).toBe(nodes * threads * share);
    expect(kindsOf(row.faults.filter(({ fired }) => fired > 0)), labelOf(row)).toEqual(kindsOf(row.faults));
  }
  expect(rows.length).toBeGreaterThan(0);
  return rows;
}

describe('on sim, every protocol', () => {
  const repeat = long ? 10 : 1;
  const sizes = long ? '2..9' : [...fullOnly(2), 5];

  test('sends nothing when it is alone', async () => {
    const rows = await expectSound({
      nodes: 1,
      threads: '1,3',
      load: 'light,heavy',
      recovery: 'none,retransmit,regroup',
    });
    expect(new Set(rows.map(({ scenario }) => scenario.protocol))).toEqual(new Set(eleven));
    expect(rows.filter(({ messages }) => messages.total > 0).map(labelOf)).toEqual([]);
  });

  test('survives loss, duplicates and reordering under both recoveries', async () => {
    const nodes = sizes;
    const rows = await expectSound(
      { nodes, load: 'light,heavy', recovery: 'retransmit,regroup', faults: lossy },
      { repeat },
    );
    expect(rows.filter(({ messages }) => messages.overhead === 0).map(labelOf)).toEqual([]);
  });

  test('needs that recovery', async () => {
    const { rows } = await compare({ nodes: 3, entries: 30, faults: 'drop rate=0.3' });
    expect(rows.filter(({ properties }) => properties.progress !== 'violated').map(labelOf)).toEqual([]);
  });

  test.each(sampled(1, [crash, 'crash node=n0 after=3 for=1s', 'partition groups=n0 after=3 for=5s']))(
    'regroups after "%s"',
    async (fault) => {
      const nodes = sizes;
      const rows = await expectSound({ nodes, load: 'light,heavy', recovery: 'regroup', faults: fault }, { repeat });
      expect(rows.filter(({ epochs }) => epochs.length === 0).map(labelOf)).toEqual([]);
    },
  );
});

describe.runIf(full).each(eleven)('on real processes, %s', (protocols) => {
  const engine = 'process';

  test('regroups after a crash, on links that lose, duplicate and reorder', async () => {
    const faults = [...lossy, crash];
    const rows = await expectSound({ engine, protocols, nodes: long ? '2,3,5' : 2, recovery: 'regroup', faults });
    expect(rows.filter(({ epochs }) => epochs.length === 0).map(labelOf)).toEqual([]);
  });

  test.runIf(long)('works from one node up', async () => {
    await expectSound({ engine, protocols, nodes: '1..4', load: 'light,heavy' });
  });

  test.runIf(long)('survives such links with retransmit alone', async () => {
    await expectSound({ engine, protocols, nodes: '2,4', load: 'light,heavy', recovery: 'retransmit', faults: lossy });
  });
});
