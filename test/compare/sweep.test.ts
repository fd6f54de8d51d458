import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import stringWidth from 'string-width';
import { describe, expect, test } from 'vitest';
import { documentOf } from '../../dist/coordinator/compare/comparison.js';
import { formatCsv } from '../../dist/coordinator/compare/csv.js';
import { findingsOf } from '../../dist/coordinator/compare/findings.js';
import { runComparison } from '../../dist/coordinator/compare/run-grid.js';
import { estimateOf } from '../../dist/coordinator/compare/statistics.js';
import { slicesOf, sweepOf } from '../../dist/coordinator/compare/sweep.js';
import { runExperiment } from '../../dist/coordinator/run/launch.js';
import { formatComparison } from '../../dist/coordinator/terminal/comparison.js';
import { full } from '../support/checking.ts';
import { mutexlab, mutexlabJson, root, scratch } from '../support/cli.ts';
import { seed } from '../support/run.ts';
import { compare, grid, protocolFile } from './support.ts';

const costsOf = ({ rows }, protocol) =>
  rows.filter(({ scenario }) => scenario.protocol === protocol).map(({ messages }) => messages.perEntry);

describe('what the papers say', () => {
  test.runIf(full)(
    'in a bare comparison of 31 nodes, Maekawa hands over in two delays and Ricart-Agrawala in one',
    async () => {
      const { json } = await mutexlabJson(
        `compare --protocols ra,maekawa --nodes 31 --entries 8 --seed ${seed}`.split(' '),
      );
      expect(json.rows.map(({ syncDelay }) => syncDelay.messageDelays.p50)).toEqual([1, 2]);
      expect(json.rows[0].messages.perEntry).toBe(60);
    },
  );

  test.runIf(full)('a scenario file gives the same run under compare as under run', async () => {
    const file = join(root, 'examples/message-count.yaml');
    const flags = [file, '--engine', 'sim', '--seed', String(seed), '--entries', '5'];
    const [compared, single] = await Promise.all(
      ['compare', 'run'].map((command) => mutexlabJson([command, ...flags])),
    );
    expect({ ...compared.json.rows[0], out: null }).toEqual({ ...single.json, out: null });
  });

  test.runIf(full)("as the load rises, Raymond's cost falls to about 4 and the token ring's to 1", async () => {
    const comparison = await compare({ protocols: 'raymond,token-ring', nodes: 16, rate: '0.5,10,100', entries: 40 });
    const [raymond, ring] = ['raymond', 'token-ring'].map((name) => costsOf(comparison, name));
    expect([raymond[0] > 6, raymond[2] < 4, ring[0] > 15, ring[2] < 1.5]).toEqual([true, true, true, true]);
    expect(ring).toEqual(ring.toSorted((a, b) => b - a));
  });

  test.runIf(full)(
    'a hot node makes tokens and kept permissions far cheaper, and leaves Ricart-Agrawala as it is',
    async () => {
      const cheaper = ['suzuki-kasami', 'raymond', 'naimi-trehel', 'roucairol-carvalho'];
      const comparison = await compare({
        protocols: ['ra', ...cheaper],
        nodes: 16,
        rate: 0.5,
        hot: 'none,0.9',
        entries: 40,
      });
      expect(costsOf(comparison, 'ricart-agrawala')).toEqual([30, 30]);
      for (const name of cheaper)
        expect(costsOf(comparison, name)[1], name).toBeLessThan(costsOf(comparison, name)[0] / 3);
    },
  );
});

describe('lists', () => {
  const settingsIn = (cells, ...keys) => cells.map(({ experiment }) => keys.map((key) => experiment.scenario[key]));

  test('a latency with two dots is one distribution, and a rate with two dots is a range', async () => {
    const cells = await grid({ protocols: 'ra', latency: '1ms..5ms,~2ms', rate: '0.5,2..3' });
    expect(settingsIn(cells, 'latency', 'rate', 'load').map(String)).toEqual(
      ['1ms..5ms', '~2ms'].flatMap((latency) => [0.5, 2, 3].map((rate) => `${latency},${rate},poisson`)),
    );
  });

  test('a rate runs for as long as 100 requests take, and on real processes for at most 10 s', async () => {
    const lengths = async (engine) =>
      settingsIn(await grid({ protocols: 'ra', rate: '0.5,30', engine }), 'entries', 'duration');
    expect(await lengths('sim')).toEqual([
      [null, '200s'],
      [null, '3300ms'],
    ]);
    expect(await lengths('process')).toEqual([
      [null, '10s'],
      [null, '3300ms'],
    ]);
  });

  test('a rate and a param go only to the rows that take them', async () => {
    const cells = await grid({ protocols: 'ra,timed', load: 'heavy,poisson', rate: '1,2', params: 'retry=5ms' });
    expect(cells.slice(0, 4).map(({ name }) => name)).toEqual(['ricart-agrawala', 'lease', 'redlock', 'paxos-lease']);
    expect(settingsIn(cells, 'rate').flat()).toEqual([undefined, 1, 2].flatMap((rate) => new Array(4).fill(rate)));
    expect(settingsIn(cells.slice(0, 4), 'params').flat()).toEqual([
      undefined,
      undefined,
      { retry: '5ms' },
      { retry: '5ms' },
    ]);
  });

  test.each([
    [{ rate: '1,fast' }, /rate: .*"fast"/],
    [{ rate: '1,2', load: 'heavy,light' }, /needs the poisson load/],
    [{ rate: 1, hot: '0.5,2' }, /hot: /],
    [{ latency: '1ms,soon' }, /latency: .*"soon"/],
    [{ protocols: 'lease,redlock', params: 'tll=1s' }, /Did you mean "ttl"/],
  ])('%j is refused', async (settings, message) => {
    await expect(grid(settings)).rejects.toThrow(message);
  });

  test('latencies with the same mean get a chart each, since no axis can tell them apart', async () => {
    const { lines } = await compare({ protocols: 'ra', latency: '3ms,1ms..5ms', entries: 2 });
    const slices = slicesOf(sweepOf(lines).points, 'latency');
    expect(slices.map(({ heading, across }) => [heading, across])).toEqual([
      ['latency 3ms', null],
      ['latency 1ms..5ms', null],
    ]);
  });
});

describe('confidence intervals', () => {
  // The critical values are those of the printed tables of Student's t.
  test.each([
    [2, 12.706],
    [5, 2.776],
    [11, 2.228],
    [31, 2.042],
    [121, 1.98],
  ])('of %i values use t = %f', (count, t) => {
    const values = Array.from({ length: count }, (_, index) => index);
    const { mean, margin } = estimateOf(values);
    expect(mean).toBe((count - 1) / 2);
    expect(margin / Math.sqrt((count + 1) / 12)).toBeCloseTo(t, 2);
  });

  test('stand beside the means of a repeated comparison', async () => {
    const comparison = await compare({ protocols: 'raymond', rate: '5,20', entries: 10 }, { repeat: 3 });
    const costs = costsOf(comparison, 'raymond').slice(0, 3);
    const mean = (costs[0] + costs[1] + costs[2]) / 3;
    const margin = 4.303 * Math.sqrt(costs.reduce((sum, cost) => sum + (cost - mean) ** 2, 0) / 2 / 3);
    const [, shownMean, shownMargin] = /^raymond +([\d.]+) ± ([\d.]+) /m.exec(formatComparison(comparison, 'out'));
    expect(Number(shownMean)).toBeCloseTo(mean, 1);
    expect(Number(shownMargin) / margin).toBeCloseTo(1, 0.8);
  });
});

describe('the sentences', () => {
  /** Each protocol has its messages per entry at the rates 1, 2 and 3. */
  function sentencesFor(costs, change = (_point) => ({})) {
    const points = Object.entries(costs).flatMap(([series, values]) =>
      values.map((messages, index) => {
        const place = { settings: { rate: String(index + 1) }, positions: { rate: index + 1 } };
        const point = { series, ...place, messages, wait: null, margins: { messages: 0 }, outcome: 'holds' };
        return { ...point, ...change(point) };
      }),
    );
    return findingsOf({ axes: ['rate'], points }).flatMap(({ sentences }) => sentences);
  }

  test('say who is best where, and where two cross', () => {
    expect(sentencesFor({ flat: [3, 3, 3], ring: [9, 5, 1], dear: [30, 30, 30] })).toEqual([
      'Fewest messages per entry: flat at rate 1 to 2 (3); ring at rate 3 (1).',
      'flat and ring cross: the first sends fewer messages at rate 2, and the second at rate 3.',
    ]);
  });

  test('call it a tie while the intervals overlap', () => {
    expect(sentencesFor({ a: [3, 4, 3], b: [4, 3, 4] }, () => ({ margins: { messages: 0.6 } }))).toEqual([
      'Fewest messages per entry: a and b at rate 1 to 3 (3).',
    ]);
  });

  test('never recommend a protocol where it broke', () => {
    const broken = ({ series }) => (series === 'cheat' ? { outcome: 'violated' } : {});
    expect(sentencesFor({ cheat: [0, 0, 0], fair: [8, 8, 8] }, broken)).toEqual([
      'Fewest messages per entry: fair at rate 1 to 3 (8).',
      'Left out wherever a run did not hold: cheat.',
    ]);
  });
});

test('a teaching mistake is not recommended, even where it holds', async () => {
  const comparison = await compare({ protocols: 'ra,maekawa-naive', load: 'light', nodes: 7, entries: 2 });
  expect(formatComparison(comparison, 'out')).toMatch(
    /Fewest messages per entry: ricart-agrawala \(12\)[\s\S]*flawed: maekawa-naive/,
  );
});

test('an overloaded line holds, and shows its cost but no mean wait', async () => {
  const comparison = await compare({ protocols: 'ra,central', rate: '5,2000', duration: '1s' });
  const text = formatComparison(comparison, 'out');
  expect(text).toMatch(/^ricart-agrawala +8 +8\n[\s\S]*^ricart-agrawala +[\d.]+ +overload$/m);
  expect(text).toContain('queues that keep growing: ricart-agrawala and central at rate 2000.');
  expect(text).not.toContain('Warning');
  const csv = parse(formatCsv(comparison), { columns: true });
  expect(csv.map(({ verdict, rate, backlog }) => `${verdict} ${rate} ${backlog > 1000}`).slice(1, 3)).toEqual([
    'holds 5 false',
    'holds 2000 true',
  ]);
});

test("the output leads with one compact table, and fits the terminal's width", async () => {
  const flags = 'compare --protocols ra,suzuki-kasami-queue --nodes 2..9 --entries 2'.split(' ');
  const { stdout } = await mutexlab(flags, { env: { COLUMNS: '60' } });
  expect(stdout).toMatch(/^[^|]{0,130}\nSummary by nodes\nmessages per entry +2 +3 +4 .*\nricart-agrawala +2 +4 +6 /);
  expect(stdout.split('\n').filter((line) => stringWidth(line) > 60 && !line.includes('.mutexlab'))).toEqual([]);
});

test('rows that run on other threads give the same results, in the same order', async () => {
  const cells = await grid({ protocols: ['raymond', protocolFile()], rate: '5,50', entries: 5 }, { repeat: 2 });
  const [out, ranHere] = [scratch(), []];
  const last = join(out, '8-mine-5-poisson', 'result.json');
  // This thread holds its first row back until another has finished the last.
  const run = async (experiment, options) => {
    ranHere.push(experiment);
    await expect.poll(() => readFileSync(last, 'utf8')).toContain('entries');
    return runExperiment(experiment, options);
  };
  const rowsOf = (comparison) => documentOf(comparison).rows.map((row) => ({ ...row, out: null }));
  const shared = await runComparison(cells, out, { run, jobs: 3 });
  expect(ranHere).toHaveLength(1);
  expect(rowsOf(shared)).toEqual(rowsOf(await runComparison(cells, scratch(), { jobs: 1 })));
});
