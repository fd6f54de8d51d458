import { expect, test } from 'vitest';
import { hunt } from '../../dist/coordinator/api/hunt.js';
import { ScenarioGenerator } from '../../dist/coordinator/hunt/scenario-generator.js';
import { scenarioDefaults } from '../../dist/shared/scenario/keys.js';
import { seededRandom } from '../../dist/shared/util/random.js';
import { scratch } from '../support/cli.ts';
import { allHold, seed } from '../support/run.ts';

function drawnFaults(budgets) {
  const space = { budgets, timing: [], messageTypes: [], timeoutsMs: () => [] };
  const generator = new ScenarioGenerator(seededRandom(seed), space);
  return Array.from({ length: 50 }, () => generator.scenario({ ...scenarioDefaults, entries: 4 }).faults).flat();
}

test('faults repeat only if that is allowed, and a crash for good never does', () => {
  expect(drawnFaults({ pause: 2, crash: 1 }).join()).not.toMatch(/every|random/);
  const repeated = drawnFaults({ pause: 2, crash: 1, repeat: 2 }).filter((fault) => fault.includes('every='));
  expect(new Set(repeated.map((fault) => fault.split(' ')[0]))).toEqual(new Set(['pause']));
  expect(repeated.join()).toContain('node=random');
});

test('a sound protocol survives repeated pauses, and they fire', async () => {
  const result = await hunt('central', { nodes: 3, faults: 'pause,repeat', runs: 20, seed, out: scratch() });
  expect(result).toMatchObject({ properties: allHold, warnings: [] });
});

test('repeat alone is refused', async () => {
  await expect(hunt('central', { faults: 'repeat' })).rejects.toThrow(/repeat needs a kind of fault/);
});

test('progress is unknown if no run could judge it', async () => {
  const result = await hunt('central', { nodes: 2, faults: ['crash node=n0', 'crash node=n1'], runs: 3, seed });
  expect(result.properties.progress).toBe('unknown');
  expect(result.explanation.join(' ')).toMatch(/No run could judge progress. Every node died/);
});
