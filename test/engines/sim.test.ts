import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runScenario } from '../../dist/coordinator/index.js';
import { Judge } from '../../dist/coordinator/judge/judge.js';
import { SavedTrace } from '../../dist/coordinator/store/trace-file.js';
import { mutexlab, scratch } from '../support/cli.ts';
import { allHold, run, seed } from '../support/run.ts';

const stormy = {
  engine: 'sim',
  threads: 2,
  batch: 2,
  recovery: 'regroup',
  faults: ['drop rate=0.2', 'reorder rate=0.3', 'delay jitter=3ms', 'crash node=holder after=30 for=300ms'],
};

async function traceOf(scenario) {
  const out = scratch();
  await runScenario(scenario, { out });
  return { out, bytes: readFileSync(join(out, 'trace.msgpack')) };
}

test('one seed gives one trace, byte for byte, also in another process', async () => {
  const first = await traceOf({ ...stormy, seed });
  const replayed = join(scratch(), 'again');
  await mutexlab(['run', join(first.out, 'replay.json'), '--out', replayed]);
  expect(readFileSync(join(replayed, 'trace.msgpack')).equals(first.bytes)).toBe(true);
  expect((await traceOf({ ...stormy, seed: seed + 1 })).bytes.length).not.toBe(first.bytes.length);
});

test('judging the saved trace gives the same result', async () => {
  const out = scratch();
  const result = await runScenario({ ...stormy, seed }, { out });
  const trace = new SavedTrace(out);
  const judge = new Judge(trace.header);
  for (const event of trace.events()) judge.observe(event);
  expect(judge.result(out)).toEqual(result);
  expect(result.epochs).not.toEqual([]);
});

test('time passes even when nothing takes any', async () => {
  const result = await run({ protocol: 'sk', nodes: 1, hold: 0, latency: 0, duration: '10ms' });
  expect(result.properties).toEqual(allHold);
  expect(result.entries).toBeCloseTo(1000, -1);
});

test('a lone request waits one round trip, in simulated time', async () => {
  const result = await run({ nodes: 3, entries: 2, load: 'light', latency: '10ms' });
  expect(result.waitMs).toEqual({ p50: 20, mean: 20, p99: 20, max: 20 });
});
