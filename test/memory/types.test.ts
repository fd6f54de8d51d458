import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, scratch } from '../support/cli.ts';

const program = `
import type { Monitor, Mutex, Semaphore } from ${JSON.stringify(join(root, 'dist/node/memory/index.js'))};
declare const mutex: Mutex;
declare const semaphore: Semaphore;
declare const monitor: Monitor<'count'>;
export const generic = <T,>(section: () => T): T[] => [mutex.withLock(section), semaphore.withPermit(section), monitor.run(section)];
export const count: number = monitor.run(({ count }) => count);
mutex.withLock(async () => {});
semaphore.withPermit(async () => 1);
monitor.run(() => Promise.resolve());
`;

test("the types refuse an async section, but not a caller's generic one", () => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'use.mts'), program);
  const flags = '--noEmit --pretty false --strict --module nodenext --target es2022 use.mts'.split(' ');
  const { stdout } = spawnSync(process.execPath, [join(root, 'node_modules/typescript/bin/tsc'), ...flags], {
    cwd,
    encoding: 'utf8',
  });
  expect(stdout.match(/(?<=^use\.mts\()\d+/gm)).toEqual(['8', '9', '10']);
});
