import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { runScenario } from '../../dist/coordinator/index.js';
import { exitStatusOf } from '../../shared/verdict.ts';
import { root } from '../support/cli.ts';
import { seed } from '../support/run.ts';

const examples = readdirSync(join(root, 'examples')).filter((name) => name.endsWith('.yaml'));

test.for(examples)('%s shows what it says, as written and in sim', async (name) => {
  const path = join(root, 'examples', name);
  const written = parse(readFileSync(path, 'utf8'));
  expect(Object.keys(written.expect)).not.toEqual([]);
  for (const result of [await runScenario(path), await runScenario({ ...written, engine: 'sim', seed })]) {
    expect(exitStatusOf(result.properties, result.scenario.expect), result.explanation.join('\n')).toBe(0);
    expect(result.faults.filter(({ fired }) => fired === 0)).toEqual([]);
  }
});

test('docs/faults.md holds the table that its command prints', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, [join(root, 'examples/fault-table.mjs')]);
  expect(stdout).toContain('**unsafe**');
  // The formatter aligns the table's columns.
  const unaligned = (text) => text.replace(/ +/g, ' ').replace(/-{3,}/g, '---');
  expect(unaligned(readFileSync(join(root, 'docs/faults.md'), 'utf8'))).toContain(unaligned(stdout));
});
