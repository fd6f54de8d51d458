import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { anyIsAlive, killTree, memoryOfTree } from '../../dist/node/process/process-tree.js';

test.runIf(process.platform !== 'win32')('a tree includes a child that has a session of its own', async () => {
  const hungry = 'globalThis.kept = Buffer.alloc(150e6, 1); console.log(process.pid); setInterval(() => {}, 1e6)';
  const options = "{ detached: true, stdio: 'inherit' }";
  const script = `child_process.spawn(process.execPath, ['-e', ${JSON.stringify(hungry)}], ${options})`;
  const parent = spawn(process.execPath, ['-e', script], { env: {} });
  const child = Number(String(await once(parent.stdout, 'data')));
  onTestFinished(() => void (anyIsAlive([child]) && killTree(child)));
  expect(memoryOfTree(parent.pid)).toBeGreaterThan(150e6);
  expect(killTree(parent.pid)).toEqual([parent.pid, child]);
  await vi.waitFor(() => expect(anyIsAlive([parent.pid, child])).toBe(false), { timeout: 60_000 });
});
