import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { listen } from '../../dist/node/net/listen.js';
import { full, sampled } from '../support/checking.ts';
import { mutexlab, start } from '../support/cli.ts';
import { allHold, begin, stateOf } from '../support/run.ts';
import { clientFile, runClient, sessionLock, startsOf } from './support.ts';

const withServer = (server) => clientFile(`{ ...lockClient('none'), servers: { hub: ${server} } }`);

describe.runIf(process.platform === 'linux')('a server and its children', () => {
  test('are killed by a crash, and restarted on the same port and folder; nothing is left at the end', async () => {
    const result = await runClient(sessionLock, { faults: ['crash node=hub after=4 for=10ms'] });
    const [first, second] = startsOf(result.out);
    expect(result.of('server').map(({ what }) => what)).toEqual(['killed', 'restarted']);
    expect(second).toMatchObject({ dir: first.dir, port: first.port });
    expect([...first.pids, ...second.pids].map(stateOf)).toEqual([null, null, null, null]);
    expect(existsSync(first.dir)).toBe(false);
  });

  test.runIf(full)('are stopped by a pause, and the run goes on afterwards', async () => {
    const scenario = { protocol: sessionLock, engine: 'process', nodes: 2, entries: 5 };
    const { seen, controller, result } = await begin({ ...scenario, faults: ['pause node=hub after=2'] });
    await seen(({ what }) => what === 'paused');
    const [{ pids }] = startsOf(controller.context.engine.setup.out);
    await expect.poll(() => pids.map(stateOf)).toEqual(['T', 'T']);
    controller.faults.heal();
    expect(await result).toMatchObject({ properties: allHold, entries: 10 });
  });

  test('are removed, with their folder, when the coordinator is killed', async () => {
    const { child, cwd } = start(['run', '--protocol', sessionLock, '--nodes=1', '--duration=1h', '--out=out']);
    await expect.poll(() => readFileSync(join(cwd, 'out/n0.log'), 'utf8')).toContain('"start"');
    const [{ pids, dir }] = startsOf(join(cwd, 'out'));
    expect(pids.map(stateOf)).not.toContain(null);
    child.kill('SIGKILL');
    await expect.poll(() => [...pids.map(stateOf), existsSync(dir)]).toEqual([null, null, false]);
  });
});

test.each(
  sampled(1, [
    ["['no-such-program-anywhere']", /there is no program "no-such-program-anywhere"/],
    [
      "[process.execPath, '-e', 'console.log(`bad config`); process.exit(4)']",
      /status 4. Its last output:\n {2}bad config/,
    ],
    ["'redis-server --port 1'", /must return a list/],
  ]),
)('the command %s gives exit status 3 and the reason', async (command, reason) => {
  const { status, stderr } = await mutexlab(['run', '--protocol', withServer(`{ command: () => ${command} }`)]);
  expect([status, stderr]).toEqual([3, expect.stringMatching(reason)]);
});

test('a server that is given by its address takes link faults, and is never signalled', async () => {
  const own = createServer((socket) => socket.on('data', () => socket.write('1\n')).on('error', () => {}));
  const port = await listen(own, { host: '127.0.0.1', port: 0 });
  onTestFinished(() => void own.close());
  const file = withServer(`{ address: '127.0.0.1:${port}' }`);
  const result = await runClient(file, { nodes: 1, entries: 2, faults: ['delay to=hub by=50ms'] });
  expect(result).toMatchObject({ properties: allHold, fired: [1] });
  expect(result.waitMs.p50).toBeGreaterThan(49);
  await expect(runClient(file, { faults: ['crash node=hub'] })).rejects.toThrow(/never signals it/);
});

test.each(sampled(1, ['cut from=n1 to=hub', 'partition groups=n1/n0,hub']))(
  '%s stalls that node, and loses nothing',
  async (fault) => {
    const scenario = { protocol: sessionLock, engine: 'process', nodes: 2, entries: 3, faults: [fault] };
    const { seen, events, controller, result } = await begin(scenario);
    await seen(({ kind, node }) => kind === 'finish' && node === 0);
    expect(events.filter(({ kind, node }) => kind === 'enter' && node === 1)).toEqual([]);
    controller.faults.heal();
    expect(await result).toMatchObject({ properties: allHold, entries: 6, client: { failedAcquires: 0 } });
  },
);
