import { describe, expect, test } from 'vitest';
import { loadProtocol } from '../../dist/node/user-code/loader.js';
import { formatStep, parseStep } from '../../dist/shared/scenario/steps.js';
import { check, full, long, untimedProtocols } from '../support/checking.ts';
import { engines, fixture, run } from '../support/run.ts';

const lowestFirst = fixture('protocols/lowest-first.mjs');
const polite = fixture('protocols/polite.mjs');

async function counterexampleOf(source, options) {
  const protocol = source.endsWith('.mjs') ? await loadProtocol(source) : source;
  return (await check(protocol, { maxStates: 30_000, ...options, source })).counterexamples[0];
}

describe.each(engines)('on %s', (engine) => {
  const cases = [
    ['ricart-agrawala-forgetful', { entries: 1 }, /n1 entered .* while n2, .* was still inside/],
    ['ricart-agrawala', { nodes: 2, faults: 'drop:1' }, /n0 waits for a reply from n1, which never got its request/],
    ['ricart-agrawala', { entries: 1, faults: 'restart:1' }, /restarted with blank state/],
    ['suzuki-kasami', { nodes: 2, faults: 'duplicate:1' }, /a token from n0 to n1 was duplicated/],
    ['misra', { nodes: 2, links: 'unordered' }, /was still inside/],
    [lowestFirst, { entries: 'forever' }, /n2 waited through a loop of \d+ steps, in which others made 2 entries/],
    [polite, { nodes: 2, links: 'unordered' }, /n0 and n1 waited through a loop of \d+ steps, in which nobody entered/],
  ];
  const withLoop = cases.filter(([source]) => source === polite);

  test.each(engine === 'sim' || full ? cases : withLoop)(
    'the counterexample of %s with %j replays',
    async (source, options, cause) => {
      const { scenario, property, stem, loop } = await counterexampleOf(source, options);
      const result = await run({ ...scenario, engine });
      expect(result.properties[property]).toBe('violated');
      expect(result.text).toMatch(cause);
      // The order of the deliveries is that of the steps, whatever the sockets did.
      const delivered = scenario.steps.map(parseStep).filter(({ kind }) => kind === 'deliver' || kind === 'duplicate');
      const received = result.of('receive').slice(0, delivered.length);
      expect(received.map(({ from, node }) => [from, node])).toEqual(delivered.map(({ from, to }) => [from, to]));
      expect(scenario.steps.length).toBeGreaterThanOrEqual(stem.length + loop.length);
    },
  );

  test.runIf(engine === 'sim' || full)('steps drive a regrouping, and the cluster then runs by itself', async () => {
    const steps = [
      ...['request node=n0', 'request node=n1', 'crash node=n0', 'order node=n1', 'order node=n1', 'restart node=n0'],
      ...['order node=n0', 'order node=n1', 'exit node=n1', 'request node=n0'],
    ];
    const result = await run({ protocol: 'suzuki-kasami', nodes: 2, recovery: 'regroup', engine, steps });
    expect(result.properties).toEqual({ exclusion: 'holds', progress: 'holds', integrity: 'holds' });
    expect([result.entries, result.epochs.map(({ members }) => members)]).toEqual([2, [['n1'], ['n0', 'n1']]]);
  });
});

test('whatever the checker finds, the judge of a run confirms', async () => {
  const settings = [
    { faults: 'drop:1' },
    { faults: 'duplicate:1' },
    { faults: 'restart:1' },
    { faults: 'crash:1', recovery: 'retransmit' },
    { faults: 'restart:1', recovery: 'regroup' },
    { links: 'unordered' },
    { fairness: 'none' },
  ];
  let replayed = 0;
  for (const name of untimedProtocols) {
    for (const options of settings.flatMap((setting) =>
      (long ? [2, 3] : [2]).map((nodes) => ({ ...setting, nodes })),
    )) {
      const found = await counterexampleOf(name, { ...options, maxStates: long ? 100_000 : 2000 });
      if (found === undefined) continue;
      const { properties, text } = await run(found.scenario);
      expect(properties[found.property], `${name} ${JSON.stringify(options)} ${text}`).toBe('violated');
      replayed++;
    }
  }
  expect(replayed).toBeGreaterThan(40);
});

test('the verdict comes from the replay, not from the file', async () => {
  const { scenario } = await counterexampleOf('ricart-agrawala-forgetful', { entries: 1 });
  const mended = await run({ ...scenario, protocol: 'ricart-agrawala' });
  expect([mended.properties.exclusion, mended.ending]).toEqual(['unknown', 'failed']);
  expect(mended.text).toMatch(/Step 16 \(deliver from=n2 to=n1 type=reply\) cannot be taken: no such message/);
  const shorter = await run({ ...scenario, steps: scenario.steps.slice(0, 5) });
  expect([shorter.properties.exclusion, shorter.entries]).toEqual(['holds', 2]);
});

test('a loop proves nothing unless it closes and is fair', async () => {
  const n0Enters = ['request node=n0', 'exit node=n0'];
  const replay = (...steps) => run({ protocol: lowestFirst, nodes: 2, steps: ['request node=n1', ...steps] });
  expect((await replay('loop', ...n0Enters)).text).toMatch(/must not leave out the link from n1 to n0/);
  expect((await replay('loop fairness=none', ...n0Enters)).properties.eventualEntry).toBe('violated');
  expect((await replay('loop fairness=none', 'request node=n0')).text).toMatch(/does not end in the state/);
  const served = await run({ protocol: lowestFirst, nodes: 2, steps: ['loop', ...n0Enters] });
  expect(served.properties).toMatchObject({ progress: 'holds', eventualEntry: 'holds' });
});

test.each([
  ['exit node=n0', 'n0 is not inside'],
  ['timer node=n0 name=x', 'n0 has no such timer'],
  ['restart node=n0', 'n0 has not crashed'],
  ['order node=n0', 'the membership service has no order'],
])('"%s" is impossible at the start', async (step, reason) => {
  expect((await run({ nodes: 2, steps: [step] })).text).toContain(`Step 1 (${step}) cannot be taken: ${reason}`);
});

test.each([
  [{ steps: ['requst node=n0'] }, 'Did you mean "request"'],
  [{ steps: ['exit node=n0', 'exit node=n9'] }, 'item 2: there is no n9'],
  [{ steps: ['deliver from=n0 to=n1'] }, 'deliver needs type'],
  [{ steps: ['exit n0'] }, 'expected key=value'],
  [{ steps: ['timer node=n0 name="a'] }, 'not a well-formed string'],
  [{ steps: ['exit node=n0', 'loop'] }, 'no step follows'],
  [{ steps: 'exit node=n0' }, 'expected a list'],
  [{ steps: ['exit node=n0'], threads: 2 }, 'threads: it cannot be combined with steps'],
  [{ steps: ['exit node=n0'], faults: ['drop'] }, 'faults: it cannot be combined with steps'],
  [{ expect: { eventualEntry: 'holds' } }, 'only on steps with a loop'],
])('%j is refused', async (scenario, message) => {
  await expect(run(scenario)).rejects.toThrow(message);
});

test('any name survives being written as a step', () => {
  for (const name of ['', ' a  b ', 'x="y" node=n1', '\\', '\n', 'é#']) {
    const step = { kind: 'timer', node: 1, name };
    expect(parseStep(formatStep(step))).toEqual(step);
  }
});
