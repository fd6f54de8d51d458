// The simulator, the judge, the checker and hunt, bundled for a browser and run where Node's globals do not exist.
import { runInNewContext } from 'node:vm';
import { build } from 'esbuild';
import { beforeAll, expect, test } from 'vitest';
import { check } from '../support/checking.ts';
import { root } from '../support/cli.ts';
import { run } from '../support/run.ts';

const entry = `
  export { simulate } from './coordinator/run/simulate.ts';
  export { hunt } from './coordinator/hunt/hunt.ts';
  export { checkProtocol } from './coordinator/check/messages/check.ts';
  export { checkThreads } from './coordinator/check/threads/check.ts';
  export { findAlgorithm } from './node/memory/algorithms/catalogue.ts';
  export { builtInProtocol } from './shared/protocols/catalogue.ts';`;

let bundle = null;
beforeAll(async () => {
  const { outputFiles } = await build({
    stdin: { contents: entry, resolveDir: root },
    bundle: true,
    platform: 'browser',
    globalName: 'bundle',
    write: false,
  });
  const webGlobals = {
    setTimeout,
    clearTimeout,
    clearInterval,
    performance,
    structuredClone,
    TextDecoder,
    TextEncoder,
  };
  // A page without special headers has no SharedArrayBuffer either.
  bundle = runInNewContext(`delete globalThis.SharedArrayBuffer; ${outputFiles[0].text}; bundle`, webGlobals);
});

const experimentOf = (scenario) => ({ scenario, protocol: bundle.builtInProtocol(scenario.protocol), work: null });
const asJson = (value) => JSON.parse(JSON.stringify(value));

test('a simulation gives the result that it gives under Node', async () => {
  const faults = ['drop type=reply count=1 after=5'];
  const expected = await run({ nodes: 3, entries: 10, faults });
  const result = asJson(await bundle.simulate(experimentOf(expected.scenario)));
  expect(result.properties.progress).toBe('violated');
  expect(expected).toMatchObject(result);
});

test('a check of a protocol gives the verdicts and the states that it gives under Node', async () => {
  const size = { nodes: 2, entries: 2 };
  const { properties, states } = await check('maekawa-naive', size);
  expect(properties.progress).toBe('violated');
  expect(await bundle.checkProtocol(bundle.builtInProtocol('maekawa-naive'), size)).toMatchObject({
    properties,
    states,
  });
});

test('a check of threads finds the flaw of a lock', async () => {
  const { properties } = await bundle.checkThreads(bundle.findAlgorithm('peterson-swapped'));
  expect(properties.exclusion).toBe('violated');
});

test('a hunt finds a deadlock', async () => {
  const { scenario } = await run({ protocol: 'maekawa-naive', nodes: 3, entries: 2 });
  const { first } = await bundle.hunt(experimentOf(scenario), { runs: 100, budgets: {}, timing: ['hold'] });
  expect(first.properties.progress).toBe('violated');
});
