import { readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { namedFigure } from '../../dist/coordinator/web/figures/named-figures.js';
import { sceneOf } from '../../dist/coordinator/web/figures/run-figures.js';
import { toSvg } from '../../dist/coordinator/web/figures/svg.js';
import { TimeAxis } from '../../dist/coordinator/web/figures/time-axis.js';
import { comparisonReport } from '../../dist/coordinator/web/report-data/comparison-report.js';
import { readReport } from '../../dist/coordinator/web/static-report/report.js';
import { compare, eleven, protocolFile } from '../compare/support.ts';
import { full, long, sampled } from '../support/checking.ts';
import { mutexlab, root } from '../support/cli.ts';
import { saved } from './support.ts';

const reportOf = async (scenario) => (await readReport(await saved(scenario))).report;
const figureOf = (report, options = {}) => namedFigure(report, { showsFields: true, ...options });
const shapesOf = (figure) => figure.panels.flatMap(({ drawing }) => drawing.shapes);
const textsOf = (figure) => shapesOf(figure).flatMap(({ text }) => text ?? []);
const withRole = (figure, role) => shapesOf(figure).filter((shape) => shape.role === role);
const chartOf = async (settings, options = {}, name = undefined) =>
  figureOf(comparisonReport((await compare({ entries: 5, ...settings }, options)).rows), { name });

describe('a chart', () => {
  test('names every protocol in full, and lets no name cover another', async () => {
    const figure = await chartOf({ rate: '1,10,40' }, {}, 'wait');
    const labels = shapesOf(figure).filter(({ text }) => eleven.includes(text));
    expect(labels.map(({ text }) => text).sort()).toEqual(eleven.toSorted());
    const heights = labels.map(({ y }) => y).sort((a, b) => a - b);
    expect(Math.min(...heights.slice(1).map((y, index) => y - heights[index]))).toBeGreaterThanOrEqual(14);
  });

  test('draws lines that coincide once, and tells the others apart without colour', async () => {
    const figure = await chartOf({ protocols: 'sk,suzuki-kasami-queue,ra,lamport', load: 'light', nodes: '3,5,9' });
    const dashes = withRole(figure, 'measured').map((line) => String(line.dashes));
    expect([dashes.length, new Set(dashes).size]).toEqual([3, 3]);
    expect(textsOf(figure)).toEqual(expect.arrayContaining(['suzuki-kasami', 'suzuki-kasami-queue']));
  });

  test('has error bars only with several seeds, and a panel for each value of a second list', async () => {
    const settings = { protocols: 'raymond', rate: '1,10', nodes: '4,8' };
    expect(withRole(await chartOf(settings), 'error-bars')).toEqual([]);
    expect(withRole(await chartOf(settings, { repeat: 2 }), 'error-bars')).toHaveLength(2);
    const { panels } = await chartOf(settings, {}, 'messages-by-nodes');
    expect(panels.map(({ heading }) => heading)).toEqual(['rate 1', 'rate 10']);
  });

  test.each([
    [{ protocols: 'ra', nodes: '1,2,50' }],
    [{ protocols: 'ra', nodes: 1 }],
    [{ protocols: 'central', latency: '0,1ms,1s' }],
    [{ protocols: 'ra,maekawa-naive', nodes: '2,7' }],
  ])('of %j has only finite coordinates', async (settings) => {
    for (const name of ['messages', 'wait', 'throughput']) {
      expect(toSvg(await chartOf({ entries: 2, ...settings }, {}, name))).not.toMatch(/NaN|Infinity|undefined/);
    }
  });

  test.runIf(long)('in the manual is what its command draws', async () => {
    const manual = readFileSync(join(root, 'docs/protocols.md'), 'utf8');
    const [sweep, draw] = /^mutexlab (compare .* --out sweep)\nmutexlab (export sweep .*) > (.*)$/m
      .exec(manual)
      .slice(1);
    const { cwd } = await mutexlab(sweep.split(' '));
    const { stdout } = await mutexlab(draw.split(' '), { cwd });
    expect(stdout).toBe(readFileSync(join(root, 'docs/messages-by-rate.svg'), 'utf8'));
  });
});

describe('a diagram', () => {
  test("has an arrow for each message, which carries the protocol's own fields", async () => {
    const report = await reportOf({ nodes: 2, entries: 1, recovery: 'retransmit' });
    expect(textsOf(figureOf(report)).filter((text) => /^request \(/.test(text))).toEqual([
      'request (number 1)',
      'request (number 1)',
    ]);
    expect(textsOf(figureOf(report, { showsFields: false })).join()).not.toContain('number');
    expect(withRole(figureOf(await reportOf({ nodes: 3, entries: 1 })), 'message')).toHaveLength(12);
  });

  test("keeps users' text as text, in characters that XML allows", async () => {
    const protocol = protocolFile({ name: '</title><script>&', type: '<b>\u0001"', note: ']]>\uffff' });
    const svg = toSvg(figureOf(await reportOf({ protocol, nodes: 2, entries: 1 })));
    expect(new Set(svg.match(/<\/?\w+/g).map((tag) => tag.replace(/\W/g, '')))).toEqual(
      new Set(['svg', 'title', 'g', 'path', 'text']),
    );
    expect(svg).toContain('>&#60;b&#62;\\x01&#34;</text>');
    expect(svg).not.toMatch(/\uffff|&(?!#\d+;)/);
  });

  test('shortens the seconds in which only heartbeats flow', async () => {
    const faults = ['pause node=holder after=10 for=3s'];
    const figure = figureOf(await reportOf({ nodes: 3, entries: 20, recovery: 'regroup', fencing: false, faults }));
    const widthOf = ({ d }) => Number(/h([\d.]+)/.exec(d)[1]);
    const idle = withRole(figure, 'idle').map(widthOf);
    expect(idle.length).toBeGreaterThanOrEqual(2);
    expect(idle.reduce((sum, width) => sum + width)).toBeLessThan(figure.panels[0].drawing.width / 4);
    expect(Math.min(...withRole(figure, 'inside').slice(1, -1).map(widthOf))).toBeGreaterThan(4);
    expect(textsOf(figure)).toEqual(expect.arrayContaining(['violation', faults[0], 'idle time, shortened']));
  });

  test('draws busy time to one scale on both sides of an idle stretch', () => {
    const axis = new TimeAxis([0, 10, 20, 5000, 5010]);
    expect([20, 5000, 5010].map((us) => axis.positionOf(us))).toEqual([20, 90, 100]);
    expect(axis.busyTimes([0, 100])).toEqual([
      [0, 30],
      [4990, 5010],
    ]);
    expect(new TimeAxis([0, 10, 20, 200]).stretches).toEqual([]);
  });
});

describe('a lease', () => {
  const lease = { protocol: 'lease', nodes: 3, entries: 1, hold: '30ms', latency: '5ms' };
  const spansOf = (report, kind) =>
    sceneOf(report, 0)
      .timeline.spans.filter((span) => span.kind === kind)
      .map(({ node, start, end }) => [node, start.us / 1000, end.us / 1000]);

  test("lies on its holder's lane, and a pause shows how far the section overran it", async () => {
    const report = await reportOf({ ...lease, faults: ['pause node=holder after=1 for=150ms'] });
    expect(spansOf(report, 'lease')[1]).toEqual([1, 30, 130]);
    expect(spansOf(report, 'overrun')).toEqual([[1, 130, 185]]);
    expect(textsOf(figureOf(report))).toEqual(expect.arrayContaining(['token 2', 'token 3', 'inside after its lease']));
  });

  test("ends on time although the paused holder's own timer fires late", async () => {
    const report = await reportOf({
      ...lease,
      params: { margin: '20ms' },
      faults: ['pause node=holder after=1 for=150ms'],
    });
    expect(spansOf(report, 'own-lease')).toContainEqual([1, 35, 115]);
    expect(spansOf(report, 'overrun')).toEqual([[1, 130, 185]]);
  });

  test.each(['lease', 'redlock', 'paxos-lease'])('of a sound run of %s is never overrun', async (protocol) => {
    const report = await reportOf({ ...lease, protocol, entries: 3 });
    expect([spansOf(report, 'lease').length >= 9, spansOf(report, 'overrun')]).toEqual([true, []]);
  });

  test('that a clock jump cuts short is given up, and both are marked', async () => {
    const figure = figureOf(
      await reportOf({ ...lease, params: { margin: '20ms' }, faults: ['clock node=n1 jump=2s at=40ms'] }),
    );
    expect(['clock', 'lost'].map((role) => withRole(figure, role).length)).toEqual([2, 2]);
    expect(textsOf(figure)).toContain('clock jumps ahead by 2.00 s');
  });
});

describe('export of a folder that check wrote', () => {
  const lines = (text) =>
    text
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));

  test("gives the counterexample's run", async () => {
    const { cwd } = await mutexlab(['check', 'ricart-agrawala-forgetful', '--out', '.']);
    const { status, stdout } = await mutexlab(['export', cwd, '--format', 'jsonl']);
    const [first, second] = lines(stdout)
      .filter(({ kind }) => kind === 'enter' || kind === 'exit')
      .slice(2);
    expect([status, first.kind, second.kind]).toEqual([0, 'enter', 'enter']);
    expect((await mutexlab(['export', cwd, '--format', 'svg'])).stdout).toContain('>violation</text>');
  });

  test('gives the times at which a lease breaks', async () => {
    const bounds = '--nodes 2 --max-delay 10ms --max-hold 50ms --max-pause 50ms'.split(' ');
    const { cwd } = await mutexlab(['check', 'lease', ...bounds, '--out', '.']);
    expect(textsOf(figureOf((await readReport(cwd)).report))).toEqual(
      expect.arrayContaining(['at 100 ms', 'inside after its lease']),
    );
  });

  test.runIf(full)('takes the latest search and names the others, of which one can be chosen', async () => {
    const { cwd } = await mutexlab(['check', 'peterson-swapped', '--out', '.']);
    utimesSync(join(cwd, 'counterexample.yaml'), 1, 1);
    await mutexlab(['check', 'flag-then-test', '--out', '.'], { cwd });
    const latest = await mutexlab(['export', cwd, '--format', 'svg']);
    expect(latest.stdout).toContain('<title>flag-then-test</title>');
    expect(latest.stderr).toMatch(/This is counterexample-2\.yaml\. The folder also holds counterexample\.yaml/);
    const chosen = await mutexlab(['export', 'counterexample.yaml', '--format', 'jsonl'], { cwd });
    expect([lines(chosen.stdout).at(-1).inside.length, chosen.stderr]).toEqual([2, '']);
  });
});

test.each(
  sampled(1, [
    ['--format svg --figure wait', /Did you mean "waits"/],
    ['--format svg --events 9..3', 'expected a rising range'],
    ['--format svg --events 900..990', /events, 1\.\.\d+ can be drawn/],
    ['--format csv --figure time', '--figure needs --format svg'],
  ]),
)('export %s is refused', async (flags, message) => {
  const outcome = await mutexlab(['export', await saved({ nodes: 2, entries: 1 }), ...flags.split(' ')]);
  expect(outcome).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(message) });
});
