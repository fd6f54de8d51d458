// The real docker-compose.yml, as a user brings it up, driven through its dashboard.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { DockerComposeEnvironment, Wait } from 'testcontainers';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { mutexlab, root, scratch } from '../../support/cli.ts';
import { docker, dockerCan, hasDockerFor, logsOf } from '../../support/docker.ts';
import { freePort, knock } from '../../support/network.ts';

const project = `mutexlab-test-${process.pid}`;
const safe = { exclusion: 'holds', integrity: 'holds' };
const patiently = { timeout: 90_000, interval: 100 };

/** A copy of the checkout that only its owner can read, as after a clone under umask 077. */
let clone = '';

function makeClone() {
  clone = mkdtempSync(join(tmpdir(), 'mutexlab-test-'));
  const filter = (path) => !/^(\.git|\.mutexlab|dist|node_modules)$/.test(relative(root, path));
  cpSync(root, clone, { recursive: true, filter });
  execFileSync('chmod', ['-R', 'go=', clone]);
}

async function up(flags, nodes = 3) {
  const standalone = !(await dockerCan('compose', 'version'));
  const port = await freePort();
  const size = nodes === 5 ? {} : { MUTEXLAB_NODES: String(nodes) };
  const environment = await new DockerComposeEnvironment(clone, 'docker-compose.yml')
    .withProjectName(project)
    .withClientOptions(standalone ? { executable: { standalone } } : {})
    .withEnvironment({ ...size, MUTEXLAB_FLAGS: flags, MUTEXLAB_PORT: String(port) })
    .withDefaultWaitStrategy(Wait.forLogMessage(/"listening"|token=/))
    .up();
  onTestFinished(() => environment.down({ timeout: 0, removeVolumes: true }));
  const inspect = async (service) => {
    const labels = [`project=${project}`, `service=${service}`].map(
      (label) => `--filter=label=com.docker.compose.${label}`,
    );
    return JSON.parse(await docker('inspect', ...(await docker('ps', '--quiet', ...labels)).split('\n')));
  };
  const [coordinator] = await inspect('coordinator');
  const address = new URL(/http:\S+/.exec(await logsOf(coordinator.Id))[0]);
  const api = (path, options) => fetch(new URL(`/api/${path}${address.search}`, address), options);
  const state = async () => (await (await api('status')).json()).state;
  return {
    coordinator,
    inspect,
    address,
    act: async (action) =>
      expect((await api('act', { method: 'POST', body: JSON.stringify(action) })).status).toBe(200),
    /** The first state that passes. */
    until: (passes) => vi.waitUntil(() => state().then((now) => passes(now) && now), patiently),
    /** Ctrl-C, which gives the result. */
    stop: async () => {
      await docker('kill', '--signal=INT', coordinator.Id);
      expect(await docker('wait', coordinator.Id)).toBe('0');
      return JSON.parse(/^\{$.*^\}$/ms.exec(await logsOf(coordinator.Id))[0]);
    },
  };
}

async function runToEnd(flags) {
  const cluster = await up(`--entries 20 --hold 1ms --think 0 --latency 0 --json ${flags}`);
  await cluster.until(({ result }) => result.entries === 60);
  const result = await cluster.stop();
  expect(result.properties).toEqual({ ...safe, progress: 'holds' });
  expect(result.resource).toEqual({ writes: 60, value: 60, refused: 0 });
  return { ...result, container: cluster.coordinator.Id };
}

describe.runIf(await hasDockerFor('docker-compose.yml'))('docker-compose.yml', { timeout: 600_000 }, () => {
  beforeAll(makeClone);
  afterAll(async () => {
    rmSync(clone, { recursive: true, force: true });
    const images = await docker('images', `${project}*`, '--format={{.Repository}}');
    if (images !== '') await docker('rmi', '--no-prune', ...images.split('\n'));
  });

  test('gives five healthy nodes and a dashboard on loopback, all closed to strangers', async () => {
    const { coordinator, inspect, address, until } = await up('', 5);
    const nodes = await inspect('node');
    const published = [coordinator, ...nodes].flatMap(({ HostConfig }) =>
      Object.values(HostConfig.PortBindings ?? {}).flat(),
    );
    expect(nodes).toHaveLength(5);
    expect(published).toEqual([{ HostIp: '127.0.0.1', HostPort: address.port }]);
    expect(await docker('exec', nodes[0].Id, 'id', '-un')).toBe('node');

    expect((await fetch(address)).status).toBe(200);
    expect((await fetch(new URL('/api/status', address))).status).toBe(401);
    expect(await knock(`ws://${address.host}/api/feed`)).toBe(401);
    const knockInside = (url) => {
      const script = `new (require('/opt/mutexlab/node_modules/ws'))('${url}').on('error', (error) => console.log(error.message))`;
      return docker('exec', nodes[0].Id, 'node', '-e', script);
    };
    expect(await knockInside('ws://coordinator:7400')).toMatch(/401/);
    expect(await knockInside('ws://127.0.0.1:7401')).toMatch(/401/);

    const secret = await docker('exec', nodes[0].Id, 'cat', '/run/mutexlab/secret');
    expect(secret).toHaveLength(44);
    expect(JSON.stringify([coordinator, nodes]) + (await logsOf(coordinator.Id))).not.toContain(secret);

    const { result } = await until(({ result }) => result.nodes.every(({ entries }) => entries > 0));
    expect(result.properties).toMatchObject(safe);
    const containers = async () => [...(await inspect('coordinator')), ...(await inspect('node'))];
    await vi.waitUntil(
      async () => (await containers()).every(({ State }) => State.Health.Status === 'healthy'),
      patiently,
    );
    expect(await docker('exec', coordinator.Id, 'mutexlab', 'status')).toContain('n4');
  });

  test('the recipe in docs/teaching.md checks a folder of submissions', async () => {
    const [cwd, image] = [scratch(), `${project}-teaching`];
    const base = process.env.NODE_IMAGE ? [`--build-arg=NODE_IMAGE=${process.env.NODE_IMAGE}`] : [];
    await docker('build', '--quiet', '--tag', image, ...base, clone);
    mkdirSync(join(cwd, 'submissions'));
    await mutexlab(['new', 'submissions/ada.ts'], { cwd });
    const selfish = "export default { name: 'selfish', create: () => ({ lock() {}, unlock() {} }) };";
    writeFileSync(join(cwd, 'submissions/ben.mjs'), selfish);
    execFileSync('chmod', ['-R', 'a+rX', join(cwd, 'submissions')]);
    const [recipe] = /^docker run .*?marks\.csv$/ms.exec(readFileSync(join(root, 'docs/teaching.md'), 'utf8'));
    const script = recipe.replace(' mutexlab check', ` ${image} check`);
    const { status, stderr } = spawnSync('sh', ['-c', script], { cwd, encoding: 'utf8' });
    expect(status, stderr).toBe(1);
    expect(readFileSync(join(cwd, 'marks.csv'), 'utf8')).toMatch(/ada\.ts,holds,.*\n.*ben\.mjs,violated,/);
  });

  test('Ricart-Agrawala sends 2(N−1) messages for each entry', async () => {
    const { messages } = await runToEnd('--protocol ricart-agrawala');
    expect(messages).toMatchObject({ total: 240, perEntry: 4, byType: { request: 120, reply: 120 } });
  });

  test('Suzuki-Kasami sends N messages for each entry that lacks the token', async () => {
    const { messages } = await runToEnd('--protocol suzuki-kasami --load light');
    expect(messages.byType).toEqual({ request: 2 * 59, token: 59 });
  });

  test('Misra regenerates a lost ping, once', async () => {
    const result = await runToEnd("--protocol misra --fault 'drop type=ping count=1 after=10'");
    expect(result).toMatchObject({ regenerations: 1, faults: [{ fired: 1 }] });
    // The tokens go on round once the load is done, so only the passes between its first and last entries count.
    const folder = join(scratch(), 'run');
    await docker('cp', `${result.container}:/home/node/${result.out}`, folder);
    const { stdout } = await mutexlab(['export', folder, '--format=jsonl']);
    const events = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const isEntry = ({ kind }) => kind === 'enter';
    const sent = events
      .slice(events.findIndex(isEntry), events.findLastIndex(isEntry))
      .filter(({ kind }) => kind === 'send');
    // One pass of each for an entry; the loss costs at most a lap.
    for (const token of ['ping', 'pong']) {
      expect(Math.abs(sent.filter(({ type }) => type === token).length - 60)).toBeLessThanOrEqual(4);
    }
  });

  test('regroup survives docker network disconnect and docker kill', async () => {
    const cluster = await up('--recovery regroup --hold 5ms --think 0 --latency 0 --json');
    const [cutOff, killed] = await cluster.inspect('node');
    const [network] = Object.keys(cutOff.NetworkSettings.Networks);
    const goesOnWith = async (size) => {
      const { result } = await cluster.until(({ result }) => (result.epochs.at(-1)?.members.length ?? 3) === size);
      return cluster.until((now) => now.result.entries >= result.entries + 10);
    };
    await goesOnWith(3);
    await docker('network', 'disconnect', network, cutOff.Id);
    await goesOnWith(2);
    // Another container takes its address, so that it comes back with a new one.
    const squatter = await docker(
      'run',
      '--detach',
      '--rm',
      `--network=${network}`,
      '--entrypoint=sleep',
      cutOff.Image,
      '600',
    );
    await docker('network', 'connect', network, cutOff.Id).finally(() => docker('kill', squatter));
    await goesOnWith(3);
    await docker('kill', killed.Id);
    await goesOnWith(2);
    await cluster.until(({ nodes }) => nodes.some(({ state }) => state === 'dead'));
    await docker('start', killed.Id);
    await goesOnWith(3);

    const result = await cluster.stop();
    expect(result.properties).toMatchObject(safe);
    expect(result.warnings.join()).toContain(`(${killed.Config.Hostname}) was out of touch for 10 s`);
  });
});
