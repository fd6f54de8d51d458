import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export const bin = join(root, 'dist/coordinator/cli/main.cjs');

/** A folder that is removed when the test ends. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'mutexlab-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** Writes the files, which are given by their relative paths, and gives their folder. */
export function writeFiles(files, folder = scratch()) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

/** Starts the built command in a scratch folder. `done` gives its status and output. */
export function start(args, { cwd = scratch(), env = {}, detached = false } = {}) {
  const child = spawn(process.execPath, [bin, ...args], { cwd, detached, env: { ...process.env, ...env } });
  onTestFinished(() => void child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  const done = new Promise((resolve) => child.on('close', (status) => resolve({ status, cwd, ...output })));
  return { child, cwd, output, done };
}

export function mutexlab(args, options = {}) {
  return start(args, options).done;
}

/** Runs the command with `--json`, and adds the parsed document as `json`. */
export async function mutexlabJson(args, options = {}) {
  const outcome = await mutexlab([...args, '--json'], options);
  if (outcome.stdout === '') throw new Error(`no JSON; exit status ${outcome.status}: ${outcome.stderr}`);
  return { ...outcome, json: JSON.parse(outcome.stdout) };
}
