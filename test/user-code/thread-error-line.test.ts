import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { mutexlab, scratch } from '../support/cli.ts';

test('on real threads, an error names the line that threw it, and not the latest loop', async () => {
  const cwd = scratch();
  const lines = [
    "export default { name: 'throws', create: () => ({",
    '  lock() { for (let round = 0; round < 2; round++); },',
    '  unlock() {',
    "    throw new Error('oops');",
    '  },',
    '}) };',
  ];
  writeFileSync(join(cwd, 'throws.mjs'), lines.join('\n'));
  const { status, stderr } = await mutexlab(['threads', 'throws.mjs'], { cwd });
  expect([status, stderr]).toEqual([3, expect.stringContaining('throws.mjs:4: unlock')]);
});
