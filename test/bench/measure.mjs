import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const bin = fileURLToPath(new URL('../../dist/coordinator/cli/main.cjs', import.meta.url));

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export const monotonicMs = () => Number(process.hrtime.bigint()) / 1e6;

/** Runs the contenders in turn, the order reversed every other round, so that drift hits all alike. */
export async function alternate(rounds, contenders) {
  const runs = [];
  for (let round = 0; round < rounds; round++) {
    const run = {};
    const names = Object.keys(contenders);
    for (const name of round % 2 ? names.toReversed() : names) run[name] = await contenders[name]();
    runs.push(run);
  }
  return runs;
}

/** The median of each side, and the median of their ratios within a round. */
export function compared(runs, ours, theirs) {
  return {
    ours: median(runs.map(ours)),
    theirs: median(runs.map(theirs)),
    ratio: median(runs.map((run) => ours(run) / theirs(run))),
  };
}

export async function nodeJson(args, env = process.env) {
  return JSON.parse((await promisify(execFile)(process.execPath, args, { env })).stdout);
}

export async function inScratch(task) {
  const folder = mkdtempSync(join(tmpdir(), 'mutexlab-bench-'));
  try {
    return await task(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Runs the command as users do, with trace, judge and resource on. A run that does not hold is no measurement. */
export function ourRun(flags, look = (result) => result) {
  return inScratch(async (out) => look(await nodeJson([bin, 'run', ...flags.split(' '), '--out', out, '--json'])));
}

/** From the text of a process's status in /proc. `maxRSS` would not do, since a child inherits that of its parent. */
export const peakMbOf = (status) => Number(/VmHWM:\s+(\d+)/.exec(status)[1]) / 1024;

const printPeak = `data:text/javascript,import { readFileSync } from "node:fs";
  process.on("exit", () => console.error(readFileSync("/proc/self/status", "utf8")))`;

/** The command's wall time, its own peak memory, and what it printed. */
export async function cost(args, command = bin) {
  const startMs = monotonicMs();
  const child = spawn(process.execPath, ['--import', printPeak, command, ...args], {
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const [out, errors, [status]] = await Promise.all([
    child.stdout.toArray(),
    child.stderr.toArray(),
    once(child, 'close'),
  ]);
  if (status !== 0) throw new Error(`mutexlab ${args.join(' ')} ended with status ${status}: ${errors.join('')}`);
  const mb = peakMbOf(errors.join(''));
  return { seconds: (monotonicMs() - startMs) / 1000, mb, stdout: out.join('') };
}
