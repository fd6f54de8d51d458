import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { describeExit } from '../../node/process/exit-cause.ts';

test.each([
  ['linux', null, 'SIGKILL', true],
  ['linux', null, 'SIGSEGV', false],
  ['linux', 1, null, false],
  ['linux', 0, null, false],
  ['win32', 0, null, true],
  ['win32', 1, null, true],
  ['win32', 0xffff_ffff, null, true],
  ['win32', 134, null, false],
])('on %s, status %s and signal %s mean a kill from outside: %s', (platform, status, signal, wasKilled) => {
  expect(describeExit(status, signal, platform)[1]).toBe(wasKilled);
});

test.each(['throw new Error()', 'process.exit(1)', 'process.exit()', ''])(
  'on Windows, "%s" in a node does not look like a kill',
  (code) => {
    const module = JSON.stringify(new URL('../../dist/node/process/exit-cause.js', import.meta.url).href);
    const script = `(await import(${module})).markOwnExits('win32'); setImmediate(() => { ${code} });`;
    const { status } = spawnSync(process.execPath, ['--input-type=module', '--eval', script]);
    expect(describeExit(status, null, 'win32')).toEqual(['ended by itself with status 70', false]);
  },
);
