import { once } from 'node:events';
import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ClusterClient } from '../../dist/coordinator/live/client.js';
import { register } from '../../dist/coordinator/live/registry.js';
import { Dashboard } from '../../dist/coordinator/web/server/server.js';
import { mutexlab, mutexlabJson, scratch, start } from '../support/cli.ts';
import { eventually } from '../support/live.ts';
import { isAlive } from '../support/run.ts';

test('a second terminal finds the cluster, breaks it, heals it, and Ctrl-C leaves nothing behind', async () => {
  const env = { TMPDIR: scratch(), MUTEXLAB_CLUSTER: '', MUTEXLAB_SECRET: 'the secret of this cluster' };
  const up = start('up --nodes 2 --idle --latency 0 --out kept --json'.split(' '), { env });
  await eventually(() => up.output.stderr).toMatch(/http:\/\/127\.0\.0\.1:\d+\/\?token=[\w-]{32}\n/);
  const registry = join(env.TMPDIR, readdirSync(env.TMPDIR)[0]);
  const entry = join(registry, `${up.child.pid}.json`);
  expect([registry, entry].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o600]);
  expect(readFileSync(entry, 'utf8')).not.toContain(env.MUTEXLAB_SECRET);

  expect(await mutexlab('fault crash node=n1 --ask n0'.split(' '), { env })).toMatchObject({
    status: 0,
    stdout: 'Fault 1: crash node=n1\nn0 asks for the lock.\n',
  });
  await eventually(() => mutexlab(['status'], { env })).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('n0 waits for a reply from n1, which was killed'),
  });
  expect((await mutexlab(['heal'], { env })).status).toBe(0);
  const { json, cwd } = await mutexlabJson(['status', '--save', 'done.yaml'], { env });
  expect(json.nodes).toMatchObject([{ state: 'waiting', variables: { phase: 'waiting' } }, { state: 'idle' }]);
  expect(readFileSync(join(cwd, 'done.yaml'), 'utf8')).toMatch(/crash node=n1 at=.* for=/);

  up.child.kill('SIGINT');
  const { status, stdout } = await up.done;
  expect([status, JSON.parse(stdout).properties.progress]).toEqual([1, 'violated']);
  expect(readFileSync(join(up.cwd, 'kept/replay.json'), 'utf8')).toContain('crash node=n1');
  expect([readdirSync(registry), json.nodes.filter(({ pid }) => isAlive(pid))]).toEqual([[], []]);
});

test('no cluster, a killed one and several are each told apart', async () => {
  const folder = scratch();
  vi.stubEnv('TMPDIR', folder).stubEnv('MUTEXLAB_CLUSTER', '');
  const dashboards = await Promise.all([1, 2, 3].map(() => Dashboard.listen('127.0.0.1', 0)));
  const [one, two, gone] = dashboards.map(({ address }) => address);
  onTestFinished(() => Promise.all(dashboards.map((dashboard) => dashboard.close())));
  await dashboards[2].close();
  const found = async (chosen) => (await ClusterClient.find(chosen)).address.href;

  register({ pid: process.pid, address: gone, folder, description: 'gone' });
  await expect(found()).rejects.toThrow('no cluster is running');
  register({ pid: process.pid, address: one, folder, description: 'one' });
  expect(await found()).toBe(one);
  register({ pid: process.ppid, address: two, folder, description: 'two' });
  await expect(found()).rejects.toThrow(/2 clusters are running; choose with --cluster \d+ \(.* or --cluster/);
  expect([await found(new URL(two).port), await found(one)]).toEqual([two, one]);
  register({ pid: process.ppid, address: two, folder: process.cwd(), description: 'two' });
  expect(await found()).toBe(two);

  const registry = join(folder, readdirSync(folder)[0]);
  writeFileSync(join(registry, 'torn.json'), '{');
  expect(await found()).toBe(two);
  chmodSync(registry, 0o755);
  await expect(found()).rejects.toThrow('is not yours alone');
  vi.stubEnv('TMPDIR', join(folder, 'file'));
  writeFileSync(join(folder, 'file'), '');
  await expect(found()).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringMatching(/a part of the path is a file; set TMPDIR/),
  });
});

test.each([200, 404])('another program that answers %i at the address is not taken for a cluster', async (status) => {
  const server = createServer((_, response) =>
    response.writeHead(status, { 'Content-Type': 'text/html' }).end('<p>Hello'),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const client = await ClusterClient.find(`http://127.0.0.1:${server.address().port}/`);
  const refusal = { name: 'InputError', message: expect.stringContaining('is not a mutexlab dashboard') };
  await expect(client.status()).rejects.toMatchObject(refusal);
  await expect(client.act({ kind: 'heal' })).rejects.toMatchObject(refusal);
});

test('up refuses the simulator', async () => {
  expect(await mutexlab(['up', '--engine', 'sim'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('simulated time'),
  });
});
