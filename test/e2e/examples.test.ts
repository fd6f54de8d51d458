import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { runScenario } from '../../dist/coordinator/index.js';
import { exitStatusOf } from '../../dist/shared/verdict.js';
import { full } from '../support/checking.ts';
import { root } from '../support/cli.ts';
import { seed } from '../support/run.ts';

const examples = readdirSync(join(root, 'examples')).filter((name) => name.endsWith('.yaml'));

const written = (name) => parse(readFileSync(join(root, 'examples', name), 'utf8'));

function expectAsSaid({ properties, scenario, explanation, faults }) {
  expect(Object.keys(scenario.expect)).not.toEqual([]);
  expect(exitStatusOf(properties, scenario.expect), explanation.join('\n')).toBe(0);
  expect(faults.filter(({ fired }) => fired === 0)).toEqual([]);
}

test.for(examples)('%s shows what it says in sim', async (name) => {
  expectAsSaid(await runScenario({ ...written(name), engine: 'sim', seed }));
});

test.runIf(full).for(examples)('%s shows what it says as written', async (name) => {
  expectAsSaid(await runScenario(join(root, 'examples', name)));
});

test.runIf(full)('docs/faults.md holds the table that its command prints', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, [join(root, 'examples/fault-table.mjs')]);
  expect(stdout).toContain('**unsafe**');
  // The formatter aligns the table's columns.
  const unaligned = (text) => text.replace(/ +/g, ' ').replace(/-{3,}/g, '---');
  expect(unaligned(readFileSync(join(root, 'docs/faults.md'), 'utf8'))).toContain(unaligned(stdout));
});
