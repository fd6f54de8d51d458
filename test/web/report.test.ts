import { readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { TraceWriter } from '../../dist/coordinator/store/trace-file.js';
import { writeReport } from '../../dist/coordinator/web/static-report/report.js';
import { EventBatch, encodeRecord } from '../../dist/shared/trace/codec.js';
import { compare } from '../compare/support.ts';
import { full, sampled } from '../support/checking.ts';
import { mutexlab, scratch } from '../support/cli.ts';
import { run } from '../support/run.ts';

function documentIn(folder) {
  return JSON.parse(/id="document">(.*?)<\/script>/.exec(readFileSync(join(folder, 'report.html'), 'utf8'))[1]);
}

async function reportOn(folder) {
  await writeReport(folder);
  return documentIn(folder);
}

async function savedRun(scenario) {
  const out = scratch();
  return { ...(await run(scenario, { out })), out };
}

test('a short run is kept whole, and its histogram counts every entry', async () => {
  const { out, events, entries } = await savedRun({ nodes: 3, entries: 5 });
  const report = await reportOn(out);
  expect(report.windows).toMatchObject([{ first: 0, opening: [], events }]);
  expect(report.waits.reduce((sum, { count }) => sum + count, 0)).toBe(entries);
  expect(report.violation).toBeNull();
});

test('a violation in the middle of a long run is in a window, with the section that it overlaps', async () => {
  const { out, events, properties } = await savedRun({
    recovery: 'regroup',
    fencing: false,
    entries: 300,
    faults: ['pause node=holder after=700 for=3s'],
  });
  expect(properties.integrity).toBe('violated');
  const { windows, violation } = await reportOn(out);
  const { node } = events.find(({ kind }) => kind === 'pause');
  expect(events[violation.place]).toMatchObject({ kind: 'exit', node, read: 700 });
  const window = windows.find(({ reasons }) => reasons.includes('the violation'));
  expect(window.events[violation.place - window.first]).toEqual(events[violation.place]);
  expect(window.opening).toEqual(
    expect.arrayContaining(['enter', 'pause'].map((kind) => expect.objectContaining({ kind, node }))),
  );
  expect(windows.flatMap((kept) => kept.events).length).toBeLessThan(events.length / 2);
});

test('an overlap of leases opens at the second entry, although it is found at an exit', async () => {
  const faults = ['pause node=holder after=1 for=150ms'];
  const { out, events } = await savedRun({ protocol: 'lease', nodes: 3, entries: 1, hold: '30ms', faults });
  expect(events[(await reportOn(out)).violation.place]).toMatchObject({ kind: 'enter', token: 3 });
});

test('a comparison that was saved without mean waits is drawn with their medians', async () => {
  const { rows } = await compare({ protocols: 'ra', nodes: '2,3', entries: 5 });
  const out = scratch();
  writeFileSync(
    join(out, 'result.json'),
    JSON.stringify({ format: 1, rows }, (key, value) => (key === 'waitMs' ? { ...value, mean: undefined } : value)),
  );
  expect(await reportOn(out)).toMatchObject({
    waitStatistic: 'median',
    points: rows.map(({ waitMs }) => ({ wait: waitMs.p50 })),
  });
});

test.runIf(full)('windows shrink when the events are large', async () => {
  const { scenario } = await run({ nodes: 1, entries: 1 });
  const out = scratch();
  const writer = new TraceWriter(out, { format: 1, scenario, protocol: { name: 'wordy', formula: null } });
  const batch = new EventBatch();
  for (let atUs = 0; atUs < 10_000; atUs++) batch.add({ kind: 'note', node: 0, atUs, text: '<'.repeat(300) });
  writer.write(batch.take());
  writer.flush();
  writer.close();
  expect((await reportOn(out)).windows).toHaveLength(2);
  expect(statSync(join(out, 'report.html')).size).toBeLessThan(7e6);
});

test('a torn trace opens with a warning, and claims no progress that it cannot show', async () => {
  const { out } = await savedRun({});
  const trace = join(out, 'trace.msgpack');
  truncateSync(trace, statSync(trace).size - 5);
  rmSync(join(out, 'result.json'));
  const { warnings, result } = await reportOn(out);
  expect(warnings).toEqual([expect.stringContaining('torn'), expect.stringContaining('has no end')]);
  expect(result.properties).toEqual({ exclusion: 'holds', progress: 'unknown', integrity: 'holds' });
  expect(result.entries).toBeGreaterThan(400);
});

test.each([
  ['trace.msgpack', Buffer.concat([Buffer.from('mutexlab trace\n'), encodeRecord({ format: 3 })]), 'trace format 3'],
  ['result.json', '{ "format": 2 }', 'result format 2'],
  ['result.json', '{', 'it is not JSON'],
  ['result.json', '{ "format": 1, "rows": [{}] }', 'is damaged'],
  ['notes.txt', '', 'holds no run, comparison or counterexample'],
])('a folder with only a bad %s is refused (%#)', async (name, content, message) => {
  const folder = scratch();
  writeFileSync(join(folder, name), content);
  await expect(writeReport(folder)).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringContaining(message),
  });
  await expect(writeReport(join(folder, name))).rejects.toThrow('name its folder');
});

test("compare writes its report, which leaves out a stalled run's figures; each of its runs has one too", async () => {
  const { cwd } = await mutexlab(
    'compare --protocols ricart-agrawala,maekawa-naive --nodes 7 --entries 5 --repeat 2 --out .'.split(' '),
  );
  expect(documentIn(cwd)).toMatchObject({
    outcomes: { holds: 2, stalled: 2 },
    points: [
      { series: 'ricart-agrawala', messages: 12, formula: { max: 12 } },
      { series: 'maekawa-naive', messages: null },
    ],
  });
  expect((await reportOn(join(cwd, '3-maekawa-naive-7-heavy'))).violation.label).toBe('stall');
});

test.each(sampled(1, ['check ricart-agrawala-forgetful', 'hunt --protocol ricart-agrawala --faults drop --seed 1']))(
  'the folder that "%s" leaves is replayed, and opens at the violation',
  async (command) => {
    const { cwd } = await mutexlab([...command.split(' '), '--out', '.']);
    const { result, violation } = await reportOn(cwd);
    expect(Object.values(result.properties)).toContain('violated');
    expect(violation).not.toBeNull();
    expect(readdirSync(cwd)).toEqual(['counterexample.yaml', 'report.html']);
  },
);

test.each(sampled(1, ['mutex', 'mutex,ticket']))(
  'the result of "threads %s" has a report, but no steps to export',
  async (names) => {
    const out = scratch();
    await mutexlab(['threads', names, '--entries=1', '--out', out]);
    const { kind, runs } = await reportOn(out);
    expect([kind, runs.map(({ scenario }) => scenario.algorithm).join()]).toEqual(['thread-runs', names]);
    expect(await mutexlab(['export', out, '--format', 'svg'])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('keeps no steps'),
    });
  },
);
