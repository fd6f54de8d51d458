import { expect, test } from 'vitest';
import { Judge } from '../../dist/coordinator/judge/judge.js';
import { run } from '../support/run.ts';

const epoch = (number, members, evicted) => ({ kind: 'epoch', node: -1, epoch: number, members, evicted });
const eviction = epoch(1, [1], [{ node: 0, cause: 'silent' }]);
const entry = { kind: 'enter', node: 0, thread: 0, fence: 51 };

/** n0 waits through 50 entries of n1. `before` and `after` come on either side of those. */
async function warningsOf(before, after) {
  const { scenario } = await run({ nodes: 2, entries: 1, recovery: 'regroup' });
  const judge = new Judge({ format: 1, scenario, protocol: { name: 'any', formula: null } });
  const request = (node) => ({ kind: 'request', node, thread: 0 });
  const entries = Array.from({ length: 50 }, (_, read) => [
    request(1),
    { kind: 'enter', node: 1, thread: 0, fence: read + 1 },
    { kind: 'exit', node: 1, thread: 0, fence: read + 1, read, refused: false },
  ]);
  const ups = [0, 1].map((node) => ({ kind: 'up', node, incarnation: 0, pid: null }));
  const end = { kind: 'end', node: -1, ending: 'stopped', detail: '', counter: 50, membershipMessages: 0 };
  for (const [ms, event] of [...ups, request(0), ...before, ...entries.flat(), ...after, end].entries()) {
    judge.observe({ ...event, atUs: 1000 * ms });
  }
  return judge.result(null).warnings.filter((warning) => warning.includes('starve'));
}

test('a node that waits while it is evicted does not starve, even if no fault evicted it', async () => {
  expect(await warningsOf([], [entry])).toEqual([expect.stringContaining('n0 was overtaken 50 times')]);
  expect(await warningsOf([eviction], [epoch(2, [0, 1], []), entry])).toEqual([]);
  expect(await warningsOf([eviction], [])).toEqual([]);
});
