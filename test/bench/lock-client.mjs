// What the proxy and the harness cost a lock client: node test/bench/lock-client.mjs [ROUNDS], after a build.
// "Direct" is the same client in bare processes that connect straight to Redis and update the same kind of counter.
import { execFile, fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { listen } from '../../dist/node/net/listen.js';
import { FileCounter } from '../../dist/node/workload/file-counter.js';
import client from '../../examples/locks/redis-semaphore.mjs';

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));
const host = '127.0.0.1';
const seconds = 5;
const rounds = process.send ? 0 : Number(process.argv[2] ?? 3);

async function contend({ port, counterFile, holdMs }) {
  const lock = await client.connect({ servers: { redis: { host, port } }, params: { ttl: 2000 }, lost() {} });
  const counter = new FileCounter(counterFile);
  process.send('ready');
  await once(process, 'message');
  for (const endMs = performance.now() + 1000 * seconds; performance.now() < endMs; ) {
    await lock.acquire();
    const value = counter.value();
    if (holdMs > 0) await sleep(holdMs);
    counter.store(value + 1);
    await lock.release();
  }
  process.exit(0);
}

async function direct(dir, nodes, holdMs) {
  const trial = createServer();
  const port = await listen(trial, { host, port: 0 });
  await once(trial.close(), 'close');
  const [program, ...args] = client.servers.redis.command({ port, dir });
  const redis = spawn(program, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  await new Promise((ready) => redis.stdout.on('data', (text) => text.includes('Ready to accept') && ready()));
  const counterFile = join(dir, 'counter.txt');
  FileCounter.create(counterFile);
  const setup = JSON.stringify({ port, counterFile, holdMs });
  const children = Array.from({ length: nodes }, () => fork(pathOf(import.meta.url), [setup]));
  await Promise.all(children.map((child) => once(child, 'message')));
  for (const child of children) child.send('go');
  await Promise.all(children.map((child) => once(child, 'exit')));
  redis.kill('SIGKILL');
  return new FileCounter(counterFile).value() / seconds;
}

async function harnessed(dir, nodes, holdMs) {
  const command = [pathOf('../../dist/coordinator/cli/main.cjs'), 'run', '--json'];
  const flags = [`--protocol=${pathOf('../../examples/locks/redis-semaphore.mjs')}`, `--nodes=${nodes}`];
  const timing = [`--hold=${holdMs}ms`, `--duration=${seconds}s`];
  const { stdout } = await promisify(execFile)(process.execPath, [...command, ...flags, ...timing], { cwd: dir });
  return JSON.parse(stdout).entries / seconds;
}

if (process.send) await contend(JSON.parse(process.argv[2]));
const dir = mkdtempSync(join(tmpdir(), 'mutexlab-bench-'));
for (const [nodes, holdMs] of [
  [5, 1],
  [5, 0],
  [1, 0],
]) {
  const pairs = [];
  for (let round = 0; round < rounds; round++)
    pairs.push([await direct(dir, nodes, holdMs), await harnessed(dir, nodes, holdMs)]);
  const shown = pairs.map(([bare, ours]) => `${Math.round(ours)}/${Math.round(bare)} = ${(ours / bare).toFixed(2)}`);
  console.log(`${nodes} nodes, hold ${holdMs} ms, entries a second through mutexlab/direct: ${shown.join(', ')}`);
}
rmSync(dir, { recursive: true });
