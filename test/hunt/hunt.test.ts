import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { hunt as huntAndSave } from '../../dist/coordinator/api/hunt.js';
import { hunt } from '../../dist/coordinator/hunt/hunt.js';
import { timingKeys } from '../../dist/coordinator/hunt/scenario-generator.js';
import { toCounterexample } from '../../dist/coordinator/hunt/to-counterexample.js';
import { runScenario } from '../../dist/coordinator/index.js';
import { resolveExperiment } from '../../dist/coordinator/scenario/resolve.js';
import { settingsOf } from '../../dist/coordinator/scenario/settings.js';
import { full, fullOnly, long, sampled, soundProtocols } from '../support/checking.ts';
import { mutexlab, mutexlabJson, scratch } from '../support/cli.ts';
import { fixture, run, seed } from '../support/run.ts';

async function huntIn(scenario, budgets = {}, runs = 300, options = {}) {
  const experiment = await resolveExperiment(settingsOf({ engine: 'sim', entries: 3, seed, ...scenario }));
  return { experiment, ...(await hunt(experiment, { runs, budgets, timing: timingKeys, ...options })) };
}

test.each([
  [{ protocol: 'maekawa-naive', nodes: 13 }, {}, 'progress', { nodes: 2, entries: 1 }],
  ...fullOnly([{ protocol: 'ricart-agrawala-forgetful', nodes: 7 }, {}, 'exclusion', { nodes: 3 }]),
  [{ protocol: 'raymond', nodes: 7, threads: 2 }, { drop: 3 }, 'progress', { nodes: 2, entries: 1, threads: 1 }],
  [{ protocol: 'suzuki-kasami' }, { duplicate: 2 }, 'exclusion', { nodes: 2 }],
])('%j with %j is caught, shrunk and saved as steps', async (scenario, budgets, property, size) => {
  const { experiment, shrunk } = await huntIn(scenario, budgets);
  expect(shrunk.scenario).toMatchObject(size);
  const injected = shrunk.faults.filter(({ fault }) => !fault.startsWith('delay'));
  expect(injected.map(({ fired }) => fired)).toEqual(Object.keys(budgets).map(() => 1));
  const { counterexample } = await toCounterexample(experiment, shrunk);
  expect(counterexample.scenario.steps.length).toBeLessThan(40);
  expect((await run(counterexample.scenario)).properties[property]).toBe('violated');
});

test.runIf(full)(
  'a failure too large for the checker is saved as its own steps, which real processes replay',
  async () => {
    const size = { protocol: 'misra', nodes: 6, entries: 4, think: '100ms' };
    const { experiment, first: failure } = await huntIn(size, { reorder: 1 }, 300, { timing: ['hold'] });
    const { scenario } = (await toCounterexample(experiment, failure)).counterexample;
    expect(scenario.steps.some((step) => step.startsWith('timer'))).toBe(true);
    expect((await run({ ...scenario, engine: long ? 'process' : 'sim' })).properties.exclusion).toBe('violated');
  },
);

test('what steps cannot express is saved with its seed', async () => {
  const { experiment, shrunk } = await huntIn(
    { nodes: 2, entries: 2, recovery: 'regroup', fencing: false },
    { pause: 1 },
  );
  const { scenario } = (await toCounterexample(experiment, shrunk)).counterexample;
  expect(scenario).toMatchObject({ expect: { integrity: 'violated' }, faults: [expect.stringMatching(/^pause/)] });
  expect((await run(scenario)).explanation).toEqual(shrunk.explanation);
});

test('a violation is kept when the checker refuses the protocol', async () => {
  const protocol = join(scratch(), 'dice.mjs');
  const handlers =
    'init: () => ({ luck: Math.random() }), request: (_, node) => node.enter(), release() {}, receive() {}';
  writeFileSync(protocol, `export default { name: 'dice', ${handlers} };`);
  const { experiment, shrunk } = await huntIn({ protocol, nodes: 2, entries: 1 });
  const { scenario } = (await toCounterexample(experiment, shrunk)).counterexample;
  expect((await run(scenario)).properties.exclusion).toBe('violated');
});

test('one seed gives one hunt, and what the user fixed stays fixed', async () => {
  const again = () => huntIn({ protocol: 'central', nodes: 2, hold: '7ms' }, { crash: 1 }, 50, { timing: ['think'] });
  const [{ first }, second] = [await again(), await again()];
  expect([first, first.scenario.hold]).toEqual([second.first, '7ms']);
});

test('an interrupted hunt counts only whole runs', async () => {
  expect((await huntIn({}, {}, 10, { signal: AbortSignal.abort() })).runs).toBe(0);
});

test.each(sampled(1, [7, 13]))('Maekawa survives at %i nodes', async (nodes) => {
  const runs = long ? 5000 : 100;
  const caught = await huntIn({ protocol: 'maekawa', nodes }, {}, runs);
  expect([caught.runs, caught.shrunk]).toEqual([runs, undefined]);
});

test.each(soundProtocols)('%s survives every fault under regroup', async (protocol) => {
  const budgets = { drop: 2, duplicate: 2, reorder: 1, partition: 1, cut: 1, crash: 1, restart: 1, pause: 1 };
  const wanted = long ? 500 : 8;
  const { shrunk, runs } = await huntIn({ protocol, nodes: 4, recovery: 'regroup' }, budgets, wanted);
  expect(shrunk && [shrunk.scenario, shrunk.explanation]).toBeUndefined();
  expect(runs).toBe(wanted);
});

/** Hunts, and then replays the saved file. */
async function huntAndReplay(protocol, options) {
  const result = await huntAndSave(protocol, { seed, out: scratch(), ...options });
  const saved = parse(readFileSync(result.counterexample, 'utf8'));
  return { result, saved, replayed: await runScenario(result.counterexample) };
}

test('a case that is found in a protocol with state in its module replays on fresh code', async () => {
  const { replayed } = await huntAndReplay(fixture('hunt/module-pass.mjs'), {});
  expect(replayed.properties.exclusion).toBe('violated');
});

test.runIf(full)('the saved case needs the restart that was found, and no timer fires early in it', async () => {
  const options = { faults: 'restart:1', latency: '1ms', hold: '1ms' };
  const { saved, replayed } = await huntAndReplay(fixture('hunt/impatient-token.mjs'), options);
  expect(replayed.properties.exclusion).toBe('violated');
  expect(replayed.explanation.join(' ')).toMatch(/was killed .* restarted/);
  expect(saved.steps?.filter((step) => step.startsWith('timer')) ?? []).toEqual([]);
});

test.runIf(full)("pauses are drawn on the scale of the protocol's timers", async () => {
  const { result, saved, replayed } = await huntAndReplay(fixture('hunt/minute-lease.mjs'), { faults: 'pause' });
  expect(result.explanation[0]).toMatch(/was still inside/);
  expect(saved.faults).toEqual([expect.stringMatching(/^pause .*for=\d+s$/)]);
  expect(replayed.explanation).toEqual(result.explanation);
});

test('a clock fault is drawn, and breaks a lease', async () => {
  const options = { nodes: 2, entries: 2, faults: 'clock:1', hold: '100ms', params: { ttl: '1s' } };
  const { saved, replayed } = await huntAndReplay('lease', options);
  expect(saved.faults).toContainEqual(expect.stringMatching(/^clock /));
  expect(replayed.properties.exclusion).toBe('violated');
  expect(replayed.explanation.join(' ')).toMatch(/the clock of n\d (jumped|began to run)/);
});

test.runIf(full)('a given fault may repeat and hit random nodes', async () => {
  const faults = ['pause node=random for=150ms every=205ms at=25ms'];
  const { saved, replayed } = await huntAndReplay('lease', { nodes: 2, hold: '10ms', latency: '1ms', faults });
  expect(saved.faults).toContainEqual(expect.stringMatching(/^pause node=random/));
  expect(Object.values(replayed.properties)).toContain('violated');
});

test('a failure that does not happen again gives no verdict and no file', async () => {
  const { experiment, shrunk } = await huntIn({ protocol: fixture('protocols/greedy.mjs'), nodes: 2, entries: 1 });
  const mended = await resolveExperiment(settingsOf({ engine: 'sim', protocol: 'central' }));
  expect(await toCounterexample({ ...experiment, protocol: mended.protocol }, shrunk)).toEqual({
    explanation: [expect.stringContaining('there is no verdict')],
  });
});

test('the library gives what --json prints, and the saved case survives a move of the project', async () => {
  const [project, moved] = [scratch(), scratch()];
  cpSync(fixture('protocols/greedy.mjs'), join(project, 'mine.mjs'));
  const { json, status } = await mutexlabJson(['hunt', 'mine.mjs', '--seed', '5', '--out', 'found'], { cwd: project });
  const result = await huntAndSave({ protocol: join(project, 'mine.mjs'), seed: 5 }, { out: scratch() });
  expect([status, { ...result, counterexample: json.counterexample }]).toEqual([1, json]);
  cpSync(project, moved, { recursive: true });
  rmSync(join(project, 'mine.mjs'));
  expect(await mutexlab(['run', json.counterexample], { cwd: moved })).toMatchObject({ status: 0, stderr: '' });
});
