import { spawnSync } from 'node:child_process';
import { appendFileSync, cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, scratch } from '../support/cli.ts';

const circle = ['coordinator/check/search/graph.ts', "import '../messages/model.ts';", 'import each other in a circle'];
const others = [
  ['coordinator/judge/judge.ts', "import '../run/launch.ts';", 'run/ is not in a row below judge/'],
  ['coordinator/store/folder.ts', "await import('../judge/judge.ts');", 'judge/ is not in a row below store/'],
  ['node/os/log.ts', "import type {} from '../../coordinator/index.ts';", 'coordinator/ is not in a row below node/'],
  ['coordinator/hunt/hunt.ts', "import '../store/folder.ts';", 'which may need Node'],
  ['coordinator/store/folder.ts', "process.stdout.write('');", 'only coordinator/cli/ may do'],
  ['coordinator/store/folder.ts', 'export interface Scenario {}', 'both export a type Scenario'],
];

// Only the first circle is reported, and the other faults make circles too.
test.each([
  ['a circle', [circle]],
  ['each other broken rule', others],
])('the linter names %s', (_, faults) => {
  const copy = scratch();
  for (const name of ['coordinator', 'node', 'shared', 'biome.json']) {
    cpSync(join(root, name), join(copy, name), { recursive: true });
  }
  for (const [file, line] of faults) appendFileSync(join(copy, file), `${line}\n`);
  const { status, stderr } = spawnSync(process.execPath, [join(root, 'lint-imports.mjs'), copy], { encoding: 'utf8' });
  for (const [, , message] of faults) expect(stderr).toContain(message);
  expect(status).toBe(1);
});
