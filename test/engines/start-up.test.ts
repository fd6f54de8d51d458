import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../support/cli.ts';

test.each(['node/main.cjs', 'node/workload/worker.cjs'])('%s does not load zod, which would slow its start', (file) => {
  const packages = readFileSync(join(root, 'dist', file), 'utf8').match(/require\("[^"]+"\)/g);
  expect(packages).toContain('require("node:fs")');
  expect(packages).not.toContain('require("zod")');
});
