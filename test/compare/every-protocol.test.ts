import { describe, expect, test } from 'vitest';
import { allHold } from '../support/run.ts';
import { compare, eleven, isLong, labelOf } from './support.ts';

const entries = 8;
const lossy = ['drop rate=0.2 count=3', 'duplicate rate=0.3', 'reorder rate=0.3'];
const crash = 'crash node=holder after=3 for=50ms';

/** Every run holds, every thread makes all its entries, and every fault fires. */
async function expectSound(settings, options = {}) {
  const { rows } = await compare({ entries, ...settings }, options);
  for (const row of rows) {
    const { nodes, threads, entries: share } = row.scenario;
    expect(row.properties, `${labelOf(row)}: ${row.explanation.join(' ')}`).toEqual(allHold);
    expect(row.entries, labelOf(row)).toBe(nodes * threads * share);
    expect(
      row.faults.filter(({ fired }) => fired === 0),
      labelOf(row),
    ).toEqual([]);
  }
  expect(rows.length).toBeGreaterThan(0);
  return rows;
}

describe('on sim, every protocol', () => {
  const repeat = isLong ? 10 : 1;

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
    const faults = ['drop count=2 after=1', 'drop rate=0.3', 'duplicate rate=0.4', 'reorder rate=0.4'];
    const nodes = isLong ? '2..9' : '2,3,7';
    const rows = await expectSound({ nodes, load: 'light,heavy', recovery: 'retransmit', faults }, { repeat });
    expect(rows.filter(({ messages }) => messages.overhead === 0).map(labelOf)).toEqual([]);
    await expectSound({ nodes, recovery: 'regroup', faults: lossy, entries: 16 }, { repeat });
  });

  test('needs that recovery', async () => {
    const { rows } = await compare({ nodes: 3, entries: 30, faults: 'drop rate=0.3' });
    expect(rows.filter(({ properties }) => properties.progress !== 'violated').map(labelOf)).toEqual([]);
  });

  test.each([crash, 'crash node=n0 after=3 for=1s', 'partition groups=n0 after=3 for=5s'])(
    'regroups after "%s"',
    async (fault) => {
      const nodes = isLong ? '2..9' : '2,3,7';
      const rows = await expectSound({ nodes, load: 'light,heavy', recovery: 'regroup', faults: fault }, { repeat });
      expect(rows.filter(({ epochs }) => epochs.length === 0).map(labelOf)).toEqual([]);
    },
  );
});

describe.each(eleven)('on real processes, %s', (protocols) => {
  const engine = 'process';

  test('regroups after a crash, on links that lose, duplicate and reorder', async () => {
    const faults = ['drop count=1', 'duplicate count=1', 'reorder count=1', crash];
    const rows = await expectSound({ engine, protocols, nodes: isLong ? '2,3,5' : 2, recovery: 'regroup', faults });
    expect(rows.filter(({ epochs }) => epochs.length === 0).map(labelOf)).toEqual([]);
  });

  if (!isLong) return;
  test('works from one node up', async () => {
    await expectSound({ engine, protocols, nodes: '1..4', load: 'light,heavy' });
  });

  test('survives such links with retransmit alone', async () => {
    await expectSound({
      engine,
      protocols,
      nodes: '2,4',
      load: 'light',
      recovery: 'retransmit',
      faults: lossy,
      entries: 16,
    });
    await expectSound({ engine, protocols, nodes: 4, recovery: 'retransmit', faults: lossy, entries: 30 });
  });
});
