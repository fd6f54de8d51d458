import { existsSync } from 'node:fs';

const parentPid = process.ppid;

/** Blocks the whole event loop until the parent has removed the file, or has died. */
export function blockWhileExists(path: string): void {
  const neverNotified = new Int32Array(new SharedArrayBuffer(4));
  while (existsSync(path) && process.ppid === parentPid) Atomics.wait(neverNotified, 0, 0, 5);
}
