// What users have stored must open in every later version. The files under fixtures/format-1 and
// fixtures/format-2 are never regenerated.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Judge } from '../../dist/coordinator/judge/judge.js';
import { SavedTrace } from '../../dist/coordinator/store/trace-file.js';
import { writeReport } from '../../dist/coordinator/web/static-report/report.js';
import { full } from '../support/checking.ts';
import { mutexlab, mutexlabJson, scratch } from '../support/cli.ts';
import { allHold, fixture, run } from '../support/run.ts';

function copyOf(name, format = 1) {
  const folder = scratch();
  cpSync(fixture(`format-${format}/${name}`), folder, { recursive: true });
  return folder;
}

const resultIn = (folder) => JSON.parse(readFileSync(join(folder, 'result.json'), 'utf8'));

test('a saved run of real processes is judged to the result that was saved with it', () => {
  const folder = fixture('format-1/run');
  const trace = new SavedTrace(folder);
  const judge = new Judge(trace.header);
  for (const event of trace.events()) judge.observe(event);
  const { explanation, warnings, ...figures } = resultIn(folder);
  expect(judge.result(figures.out)).toMatchObject(figures);
  expect(figures.epochs.length).toBeGreaterThan(0);
  expect(trace.warning).toBeNull();
});

test('it exports whole, and its scenario runs again', async () => {
  const folder = fixture('format-1/run');
  const { stdout } = await mutexlab(['export', folder, '--format', 'jsonl']);
  expect(stdout.match(/"kind":"exit"/g)).toHaveLength(resultIn(folder).entries);
  expect((await mutexlabJson(['run', join(folder, 'replay.json'), '--engine', 'sim'])).json.properties).toEqual(
    allHold,
  );
});

test.for(['run', 'comparison', 'protocol-counterexample', 'thread-counterexample'])(
  'a saved %s opens as a report',
  async (name) => {
    const folder = copyOf(name);
    expect((await writeReport(folder)).warnings).toEqual([]);
    expect(readFileSync(join(folder, 'report.html'), 'utf8')).toMatch(
      /"(exclusion|progress)":"(holds|violated)"|"holds"/,
    );
  },
);

test.for([
  ['scenario.yaml', { ...allHold }],
  ['protocol-counterexample/counterexample.yaml', { exclusion: 'violated' }],
  ['thread-counterexample/counterexample.yaml', { progress: 'violated' }],
])('%s runs to its verdict', async ([name, properties]) => {
  expect(await mutexlabJson(['run', fixture(`format-1/${name}`)])).toMatchObject({ status: 0, json: { properties } });
});

test('a result or a counterexample of a newer format is refused by name', async () => {
  const comparison = copyOf('comparison');
  writeFileSync(join(comparison, 'result.json'), JSON.stringify({ ...resultIn(comparison), format: 2 }));
  const file = join(copyOf('thread-counterexample'), 'counterexample.yaml');
  writeFileSync(file, readFileSync(file, 'utf8').replace('version: 1', 'version: 2'));
  for (const args of [
    ['report', comparison],
    ['run', file],
  ]) {
    expect(await mutexlab(args)).toMatchObject({ status: 2, stderr: expect.stringMatching(/format 2/) });
  }
});

test.for(['timed-run', 'poisson-run'])(
  'a %s of format 2 keeps its verdicts and counts, and opens as a report',
  async (name) => {
    const folder = copyOf(name, 2);
    const trace = new SavedTrace(folder);
    const judge = new Judge(trace.header);
    for (const event of trace.events()) judge.observe(event);
    const { properties, entries, waitMs, messages, resource, faults } = resultIn(folder);
    expect([trace.header.format, trace.warning]).toEqual([2, null]);
    expect(judge.result(null)).toMatchObject({ properties, entries, waitMs, messages, resource, faults });
    expect((await writeReport(folder)).warnings).toEqual([]);
  },
);

test.runIf(full)(
  'a timed run of format 2 exports its new events, and finds its protocol by a relative path',
  async () => {
    const folder = fixture('format-2/timed-run');
    const { stdout } = await mutexlab(['export', folder, '--format', 'jsonl']);
    for (const kind of ['lost', 'timer', 'clock']) expect(stdout).toContain(`"kind":"${kind}"`);
    const { json } = await mutexlabJson(['run', join(folder, 'replay.json'), '--engine', 'sim']);
    expect(json.properties).toEqual({ ...allHold, tokenOrder: 'holds' });
  },
);

test('a saved scenario with a random workload gives the run that it gave', async () => {
  const folder = fixture('format-2/poisson-run');
  const { events } = await run(JSON.parse(readFileSync(join(folder, 'replay.json'), 'utf8')));
  expect(events).toEqual([...new SavedTrace(folder).events()]);
});
