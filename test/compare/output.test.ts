import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import stringWidth from 'string-width';
import { describe, expect, test } from 'vitest';
import { comparisonStatus } from '../../dist/coordinator/compare/comparison.js';
import { formatCsv } from '../../dist/coordinator/compare/csv.js';
import { runComparison, runFolders } from '../../dist/coordinator/compare/run-grid.js';
import { formatComparison } from '../../dist/coordinator/terminal/comparison.js';
import { formatMarkdown } from '../../dist/coordinator/terminal/comparison-markdown.js';
import { full } from '../support/checking.ts';
import { mutexlab, mutexlabJson, root, scratch, start } from '../support/cli.ts';
import { compare, eleven, grid, protocolFile } from './support.ts';

const tableOf = (comparison) => formatComparison(comparison, 'out');
const csvOf = (comparison) => parse(formatCsv(comparison), { columns: true });
const tooWide = (text) => text.split('\n').filter((line) => stringWidth(line) > 100 && !line.includes('Replay:'));

describe('the command', () => {
  test('shows all eleven beside their formulas, within 100 columns', async () => {
    const { status, stdout, stderr } = await mutexlab(['compare', '--stagger', 'false']);
    expect([status, stderr, tooWide(stdout)]).toEqual([0, '', []]);
    for (const name of eleven) expect(stdout).toMatch(new RegExp(`^${name} +holds +\\d`, 'm'));
    expect(stdout).toMatch(/^ricart-agrawala +holds +8 +2\(N−1\) = 8 +\d+ +0 +request 4, reply 4$/m);
    expect(stdout).toMatch(/^central +2 +1\.6 +12 +12 +1\.00 +4 +385$/m);
  });

  test('prints and saves one document, exits 0 on a stall, and gives a replay that stalls alike', async () => {
    const flags = ['--protocols', 'ra', '--protocols', 'maekawa-naive', '--entries', '5', '--out', 'a b'];
    const { status, json, stderr, cwd } = await mutexlabJson(['compare', ...flags]);
    expect([status, Object.keys(json), json.format]).toEqual([0, ['format', 'rows'], 1]);
    expect(JSON.parse(readFileSync(join(cwd, 'a b/result.json'), 'utf8'))).toEqual(json);
    expect(stderr).toContain('maekawa-naive stalled after 0 entries');

    const replayed = await mutexlabJson(['run', join(json.rows[1].out, 'replay.json')], { cwd });
    expect([replayed.status, { ...replayed.json, out: null }]).toEqual([1, { ...json.rows[1], out: null }]);
    expect(await mutexlab(['compare', ...flags], { cwd })).toMatchObject({ status: 2, stdout: '' });
  });

  test('refuses two formats at once', async () => {
    expect(await mutexlab(['compare', '--csv', '--json'])).toMatchObject({ status: 2, stdout: '' });
  });

  test.runIf(full)('keeps the finished rows on Ctrl-C', async () => {
    const endless = protocolFile({
      extra: `request(state, node) { if (node.id === 0) process.stderr.write('begun'); node.setTimer('on', 0); },
        timer: (state, node) => node.setTimer('on', 0.00001),`,
    });
    const { child, cwd, done } = start([
      'compare',
      '--protocols',
      `ra,${endless}`,
      '--repeat=2',
      '--entries=1',
      '--json',
      '--out',
      'o',
    ]);
    child.stderr.once('data', () => child.kill('SIGINT'));
    const { status, stdout, stderr } = await done;
    expect([status, JSON.parse(stdout).rows.map(({ entries }) => entries)]).toEqual([3, [5, 5]]);
    expect(stderr).toContain('2 runs did not finish');
    expect(readFileSync(join(cwd, 'o/result.json'), 'utf8')).toBe(stdout);
  });
});

describe('a run that is not sound', () => {
  test('is shown as stalled, with its cause and no figures, in every format', async () => {
    const faults = 'drop type=token count=1 after=20';
    const comparison = await compare({ protocols: 'sk', recovery: 'none,retransmit', faults, entries: 10 });
    expect(comparison.rows[0].messages.perEntry).toBeGreaterThan(0);
    const table = tableOf(comparison);
    expect(table).toMatch(/^suzuki-kasami +none +stalled +– +N or 0 +– +–$/m);
    expect(table).toMatch(/^suzuki-kasami +retransmit +holds +4\.\d+ /m);
    expect(table).toMatch(
      /\(recovery none\) stalled after \d+ entries\n.*dropped.*\n {2}Replay: mutexlab run .*json\n/,
    );
    expect(formatMarkdown(comparison)).toMatch(/\| none +\| stalled \| +– \|[\s\S]*\n {4}mutexlab run /);
    const [stalled, sound] = csvOf(comparison);
    expect(stalled).toMatchObject({ verdict: 'stalled', messagesPerEntry: '', 'perEntry.token': '', faultsFired: '1' });
    expect(Number(sound.messagesPerEntry)).toBe(comparison.rows[1].messages.perEntry);
  });

  test('is shown as a violation, not as free', async () => {
    const protocols = protocolFile({ extra: 'request: (state, node) => node.enter(), release() {},' });
    const comparison = await compare({ protocols, entries: 3 });
    expect(tableOf(comparison)).toMatch(/^mine +VIOLATED +– [\s\S]*mine violated exclusion and integrity\n.*still/m);
    expect(comparisonStatus(comparison)).toBe(0);
  });

  test('is shown as failed when its code throws, and the others still run', async () => {
    const broken = protocolFile({ extra: 'release() { throw new Error("oops"); },' });
    const comparison = await compare({ protocols: [broken, 'ra'], entries: 3 });
    expect(tableOf(comparison)).toMatch(/^mine +failed +– [\s\S]*^ricart-agrawala +holds +8 [\s\S]*oops/m);
    expect(comparisonStatus(comparison)).toBe(3);
  });

  test('is shown as failed when it cannot start', async () => {
    const [cells, out] = [await grid({ protocols: 'sk,ra', entries: 3 }), scratch()];
    writeFileSync(join(out, runFolders(cells)[0]), '');
    const comparison = await runComparison(cells, out);
    expect(csvOf(comparison).map(({ verdict }) => verdict)).toEqual(['failed', 'holds']);
    expect(comparison.lines[0].runs[0].explanation[0]).toContain('a file of that name is in the way');
  });
});

test('repeats show the median and range of the sound runs, and how many were not', async () => {
  const settings = { protocols: 'naimi-trehel', load: 'random', entries: 10, faults: 'drop rate=0.005', seed: 1 };
  const comparison = await compare(settings, { repeat: 12 });
  const costs = comparison.rows
    .filter(({ ending }) => ending === 'finished')
    .map(({ messages }) => messages.perEntry)
    .sort((a, b) => a - b);
  expect(costs.length).toBeLessThan(12);
  const median = (costs[Math.floor((costs.length - 1) / 2)] + costs[Math.ceil((costs.length - 1) / 2)]) / 2;
  const figure = `${Number(median.toFixed(2))} (${costs[0]}–${costs.at(-1)})`;
  expect(tableOf(comparison)).toContain(`stalled ${12 - costs.length}/12  ${figure}`);
  expect(csvOf(comparison).map(({ seed }) => Number(seed))).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]);
});

test('the title names a seed only if every line has it', async () => {
  const [one, two] = [
    await compare({ protocols: 'ra,sk', entries: 1, seed: 1 }),
    await compare({ protocols: 'central', entries: 1, seed: 2 }),
  ];
  expect(formatMarkdown(one)).toMatch(/^5 simulated nodes, .*, latency 1ms, seed 1\.\n/);
  expect(formatMarkdown({ ...one, lines: [...one.lines, ...two.lines] })).toMatch(
    /^5 simulated nodes, .*, latency 1ms\.\n/,
  );
});

test('a fault that never fired and a count outside its formula are warned of', async () => {
  const idle = await compare({ protocols: 'ra,sk', entries: 2, faults: 'drop after=999' });
  expect(tableOf(idle)).toMatch(/Warning for every line\n.*never fired/);
  const cost = (min, max) => `cost: { formula: 'x', perEntry: () => ({ min: ${min}, max: ${max} }) },`;
  const warningsFor = async (extra) =>
    tableOf(await compare({ protocols: protocolFile({ extra }), entries: 2 })).match(/\w+ messages per entry than.*/g);
  expect(await warningsFor(cost(0, 2))).toEqual(["More messages per entry than the formula's 2."]);
  expect(await warningsFor(cost(3, 3))).toEqual(["Fewer messages per entry than the formula's 3."]);
  expect(await warningsFor(cost(2.4, 2.4))).toBeNull();
});

test.runIf(full)('the widest comparison fits 100 columns', async () => {
  const protocols = ['maekawa', protocolFile({ name: '名'.repeat(70), type: 'x'.repeat(60) })];
  const lists = { nodes: '2,4', load: 'heavy,random', threads: '1,2', batch: '1,2', recovery: 'none,retransmit' };
  const settings = { protocols, ...lists, entries: 3, faults: 'delay jitter=900ms' };
  const cells = await grid(settings, { repeat: 2, eachFault: true });
  const table = tableOf(await runComparison([...cells.slice(0, 4), ...cells.slice(-4)], scratch()));
  expect(tooWide(table).slice(0, 3)).toEqual([]);
  expect(table).toContain('x'.repeat(20));
});

test("users' text stays text", async () => {
  const name = '=1+1|<b>*x*[a](b)\x1b[2J\n"';
  const type = '@a,b;=c\n';
  const comparison = await compare({ protocols: [protocolFile({ name, type }), 'ra'], entries: 2 });

  expect(tableOf(comparison)).not.toContain('\x1b');
  expect(tableOf(comparison)).toContain('@a,b;=c\\x0a 0.8');

  const [mine, other] = csvOf(comparison);
  expect([mine.protocol, mine[`perEntry.${type}`], other['perEntry.constructor']]).toEqual([`'${name}`, '0.8', '0']);

  const [head, , row] = formatMarkdown(comparison).match(/^\|.*/gm);
  const cells = (line) => line.match(/(?:\\.|[^|\\])+/g).map((cell) => cell.trim());
  expect(cells(row)).toHaveLength(cells(head).length);
  expect(cells(row)[0]).toBe(String.raw`=1+1\|\<b\>\*x\*\[a\](b)\\x1b\[2J\\x0a"`);
});

test.runIf(full)('the measured tables in the manual are what their command prints', async () => {
  const tables = formatMarkdown(await compare({ nodes: 16, seed: 1 }, { staggers: true })).match(/(^\|.*\n)+/gm);
  expect(tables).toHaveLength(3);
  for (const table of tables.slice(0, 2))
    expect(readFileSync(join(root, 'docs/protocols.md'), 'utf8')).toContain(table);
});
