import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

export async function docker(...args) {
  return (await promisify(execFile)('docker', args)).stdout.trim();
}

export async function logsOf(container) {
  const { stdout, stderr } = await promisify(execFile)('docker', ['logs', container]);
  return stdout + stderr;
}

export function dockerCan(...args) {
  return docker(...args).then(
    () => true,
    () => false,
  );
}

/** Whether the tests that need Docker can run. If not it says so, or with MUTEXLAB_REQUIRE_DOCKER fails. */
export async function hasDockerFor(what) {
  if (await dockerCan('version')) return true;
  if (process.env.MUTEXLAB_REQUIRE_DOCKER) throw new Error(`no Docker engine answers, so ${what} cannot be tested`);
  process.stderr.write(`Skipped the tests of ${what}: no Docker engine answers.\n`);
  return false;
}
