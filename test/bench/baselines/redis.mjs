// Five processes contending through redis-semaphore's Mutex, on a redis-server of their own.
import { fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { monotonicMs } from '../measure.mjs';

const next = async (from) => (await once(from, 'message'))[0];

export async function withRedis(task) {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  const server = spawn('redis-server', ['--bind', '127.0.0.1', '--port', port, '--save', '', '--dir', tmpdir()]);
  await new Promise((resolve, reject) => {
    server.stdout.on('data', (text) => text.includes('Ready to accept connections') && resolve());
    server.on('error', () => reject(new Error('this benchmark needs redis-server on the PATH')));
    server.on('exit', (status) => reject(new Error(`redis-server ended with status ${status}`)));
  });
  try {
    return await task(port);
  } finally {
    server.kill();
  }
}

export async function contendInRedis(port, count, durationMs, options) {
  const clients = Array.from({ length: count }, () => fork(import.meta.filename, [port, JSON.stringify(options)]));
  await Promise.all(clients.map(next));
  const startMs = monotonicMs();
  const totals = await Promise.all(clients.map((client) => client.send(startMs + durationMs) && next(client)));
  const entries = totals.reduce((sum, total) => sum + total.entries, 0);
  const elapsedMs = monotonicMs() - startMs;
  for (const client of clients) client.kill();
  return {
    entriesPerSecond: (1000 * entries) / elapsedMs,
    waitMs: { max: Math.max(...totals.map((total) => total.worstMs)) },
  };
}

if (process.argv[1] === import.meta.filename) {
  const [{ Redis }, { Mutex }] = await Promise.all([import('ioredis'), import('redis-semaphore')]);
  const redis = new Redis(Number(process.argv[2]), '127.0.0.1');
  const mutex = new Mutex(redis, 'bench', JSON.parse(process.argv[3]));
  await redis.ping();
  process.on('disconnect', () => process.exit());
  process.send('ready');
  const endMs = await next(process);
  const total = { entries: 0, worstMs: 0 };
  for (let askedMs = monotonicMs(); askedMs < endMs; askedMs = monotonicMs()) {
    await mutex.acquire();
    total.worstMs = Math.max(total.worstMs, monotonicMs() - askedMs);
    total.entries++;
    await mutex.release();
  }
  process.send(total);
}
