import { expect, test } from 'vitest';
import { replayCommand } from '../../dist/coordinator/store/folder.js';
import { formatRun } from '../../dist/coordinator/terminal/run-summary.js';
import { run } from '../support/run.ts';

test.each([
  [4, /n1 → n0.* and 3 more, from 0 ms to the end\n {2}(?! )/],
  [50, /and 995 more, from 0 ms to the end\n +only the first 1,000 cut links are counted\n/],
])('a partition of %i nodes into halves says whether all its links were counted', async (nodes, expected) => {
  const groups = [Array.from({ length: nodes / 2 }, (_, index) => 2 * index)];
  const result = await run({ protocol: 'central', nodes, entries: 1, faults: [{ kind: 'partition', groups }] });
  expect(formatRun(result, 'central')).toMatch(expected);
});

test.each([
  ['out', 'out/replay.json'],
  ["it's here", String.raw`'it'\''s here/replay.json'`],
  ['./-x', './-x/replay.json'],
])('the command that replays %s can be pasted', (out, argument) => {
  expect(replayCommand(out)).toBe(`mutexlab run ${argument}`);
});

test('the timings of a short run on real processes carry the note on warm-up', async () => {
  const result = await run({ nodes: 2, entries: 20 });
  expect(formatRun(result, 'x')).not.toContain('--warmup');
  expect(formatRun({ ...result, scenario: { ...result.scenario, engine: 'process' } }, 'x')).toContain('--warmup');
});
