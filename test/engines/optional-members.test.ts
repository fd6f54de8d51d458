import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { full } from '../support/checking.ts';
import { scratch } from '../support/cli.ts';
import { run } from '../support/run.ts';

/** Runs a protocol that lets nobody in, so that its stall must be explained. */
function runWith(members, engine = 'sim') {
  const protocol = join(scratch(), 'mine.mjs');
  const handlers = 'init: () => ({}), request() {}, release() {}, receive() {}';
  writeFileSync(protocol, `export default { name: 'mine', ${handlers}, ...{ ${members} } };`);
  return run({ protocol, engine, nodes: 2 });
}

test.for([
  ["waitingFor: () => 'reply'", /waitingFor must return a list of \{ type, from \}.* but it returned "reply"$/],
  ["waitingFor: () => ({ type: 'reply' })", /waitingFor must return a list/],
  ['waitingFor: () => [1]', /waitingFor must return a list/],
  ['waitingFor: () => [null]', /waitingFor must return a list/],
  ["waitingFor: () => [{ type: 'reply', from: 2 }]", /runs from 0 to 1/],
  ['tokens: () => true', /tokens must return a list of names, but it returned true$/],
  ['tokens: () => [1]', /tokens must return a list of names/],
  ["request() { throw { why: 'tired' }; }", /the request handler of n0 failed: \{"why":"tired"\}$/],
  ['request() { throw Object.create(null); }', /the request handler of n0 failed: \{\}$/],
])('%s leaves no verdict, and says why', async ([members, reason]) => {
  expect(await runWith(members)).toMatchObject({ ending: 'failed', text: expect.stringMatching(reason) });
});

test.runIf(full)('a real node reports it alike', async () => {
  expect((await runWith('tokens: () => true', 'process')).text).toMatch(/^mine: describing the state of n\d failed/);
});

test.for([
  ["{ throw new Error('no idea'); }", 'no idea'],
  ['{}', 'it must return { min, max }'],
  ['3', 'it must return { min, max }'],
  ['({ min: 2, max: 1 })', 'it must return { min, max }'],
  ['({ min: 0, max: NaN })', 'it must return { min, max }'],
])('a cost of () => %s is refused before anything runs', async ([body, reason]) => {
  await expect(runWith(`cost: { formula: 'N', perEntry: () => ${body} }`)).rejects.toMatchObject({
    name: 'NoVerdictError',
    message: expect.stringContaining(`mine: cost.perEntry failed: ${reason}`),
  });
});
