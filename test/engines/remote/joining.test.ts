import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { connect } from '../../../dist/node/agent/connect.js';
import { proof, upgradeKey, version } from '../../../dist/node/net/agent-handshake.js';
import { bearer } from '../../../dist/node/net/secret.js';
import { unpackScenario } from '../../../dist/node/user-code/code-bundle.js';
import { EventBatch } from '../../../dist/shared/trace/codec.js';
import { scratch } from '../../support/cli.ts';
import { freePort, knock } from '../../support/network.ts';
import { beginRemote, coordinator, joinAt, secret } from '../../support/remote.ts';
import { allHold } from '../../support/run.ts';

test('strangers and garbage are turned away at both ports, and the run finishes correctly', async () => {
  const nodePort = await freePort();
  const optionsOf = (id) => (id === 0 ? { listen: { port: nodePort } } : {});
  const { controller, result, url, noted } = await beginRemote(
    { entries: 10, faults: 'cut from=n0 mode=hold' },
    {
      optionsOf,
      createDriver: (controller) => ({
        automatic: true,
        busy: true,
        review: () => controller.context.cluster.entries === 20 && controller.finish(),
      }),
    },
  );
  for (const target of [url, `ws://127.0.0.1:${nodePort}`]) {
    expect(await knock(target)).toBe(401);
    expect(await knock(target, { authorization: bearer('a guess') })).toBe(401);
    expect((await fetch(target.replace('ws', 'http'))).status).toBe(401);
  }
  expect((await joinAt(url, { secret: 'a guess' }).done).message).toMatch(/secret is not the coordinator's/);
  expect((await joinAt(url).done).message).toMatch(/already has its 2 nodes/);

  const hello = { host: 'test', session: 'test', resumes: false, version };
  const attempts = [
    [() => 'garbage', /not JSON/],
    [() => Buffer.alloc(16 * 1024 * 1024 + 1), /Max payload/],
    [() => JSON.stringify({ ...hello, proof: 'overheard' }), /Max payload[\s\S]*lacks the secret/],
    [
      (nonce) => JSON.stringify({ ...hello, version: '0.0.0', proof: proof(secret, 'agent', nonce) }),
      /is mutexlab 0\.0\.0/,
    ],
  ];
  for (const [frameFor, reason] of attempts) {
    const socket = new WebSocket(url, { headers: { authorization: bearer(upgradeKey(secret)) } }).on('error', () => {});
    socket.once('message', (bytes) => socket.send(frameFor(JSON.parse(bytes).nonce)));
    await Promise.all([new Promise((resolve) => socket.on('close', resolve)), noted(reason)]);
  }

  controller.faults.heal();
  const { properties, messages, out } = await result;
  expect([properties, messages.total]).toEqual([allHold, 40]);
  for (const log of ['coordinator.log', 'n0.log']) {
    expect(readFileSync(join(out, log), 'utf8')).toContain('it lacks the secret');
    expect(readFileSync(join(out, log), 'utf8')).not.toContain(secret);
  }
});

test('a node takes no commands from an impostor', async () => {
  const impostor = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => impostor.close());
  impostor.on('connection', (socket) => socket.send(JSON.stringify({ nonce: 'any', proof: 'a guess' })));
  await once(impostor, 'listening');
  const error = await joinAt(`ws://127.0.0.1:${impostor.address().port}`).done;
  expect(error).toMatchObject({ name: 'InputError', message: expect.stringMatching(/does not know the secret/) });
});

describe('a node that sends an impossible message is disconnected, and nothing of it is judged', () => {
  const traceOf = (event) => {
    const batch = new EventBatch();
    batch.add({ node: 0, atUs: 0, thread: 0, fence: 1, ...event });
    return { kind: 'trace', record: Buffer.from(batch.take()).toString('base64') };
  };
  test.each([
    ['an unknown report', { kind: 'shout' }, /malformed frame/],
    ['a write of text', { kind: 'write', ticket: 1, fence: 1, value: 'x' }, /message\.value/],
    ['a reservation of no fault', { kind: 'reserve-fault', index: 7 }, /no such fault/],
    ['a torn record', { kind: 'trace', record: 'CQAAAAE=' }, /wrong length/],
    ['an entry by no thread', traceOf({ kind: 'enter', thread: 1 }), /0\.thread/],
    ["the coordinator's event", traceOf({ kind: 'resume' }), /0\.kind/],
  ])('%s', async (_, message, reason) => {
    const { url, running } = await coordinator({ nodes: 1 });
    const { socket } = await new Promise((resolve) =>
      connect(url, secret, { session: 'test', resumes: false }, resolve),
    );
    let first = 0;
    const say = (event) =>
      socket.send(
        JSON.stringify({ first: first++, received: 0, messages: [{ kind: 'child', incarnation: 0, event }] }),
      );
    say({ kind: 'listening', url: 'ws://127.0.0.1:1', pid: 1 });
    say({ kind: 'message', message: { kind: 'linked' } });
    const { result, events } = await running;
    say({ kind: 'message', message });
    expect((await result).warnings[0]).toMatch(reason);
    expect(events.map(({ kind }) => kind)).toEqual(['up', 'down', 'end']);
  });
});

describe('a cluster that cannot start says why', () => {
  test('too few nodes join; one that left in the meantime does not count', async () => {
    const { url, running, noted } = await coordinator({ nodes: 3, joinTimeout: '4500ms' });
    const [stays, leaves] = [joinAt(url), joinAt(url)];
    await noted(/n1 .* has joined/);
    await leaves.stop();
    await expect(running).rejects.toThrow('did not start in 4.5 s: 1 of 3 nodes had joined; --join-timeout');
    expect((await stays.done).message).toMatch(/the cluster did not start/);
  });

  test('no coordinator answers', async () => {
    const error = await joinAt(`ws://127.0.0.1:${await freePort()}`, { joinMs: 500 }).done;
    expect(error).toMatchObject({ name: 'NoVerdictError', message: expect.stringMatching(/in 500ms: .*ECONNREFUSED/) });
  });

  test('a port is taken', async () => {
    const stopping = new AbortController();
    const { url, port, running } = await coordinator({}, { signal: stopping.signal });
    const advice = `cannot listen on 127.0.0.1:${port}: the port is taken. Choose another address with --listen`;
    await expect(coordinator({ listen: port })).rejects.toThrow(advice);
    expect((await joinAt(url, { listen: { port } }).done).message).toContain(advice);
    stopping.abort();
    await expect(running).rejects.toThrow('interrupted');
  });

  test("the user's code imports a package", async () => {
    const folder = scratch();
    mkdirSync(join(folder, 'node_modules/own'), { recursive: true });
    writeFileSync(join(folder, 'node_modules/own/index.js'), '');
    writeFileSync(join(folder, 'work.ts'), "import 'own';\nexport default () => {};");
    const refusal = {
      name: 'InputError',
      message: expect.stringMatching(/work\.ts imports "own", but the remote engine/),
    };
    await expect(coordinator({ work: join(folder, 'work.ts') })).rejects.toMatchObject(refusal);
  });
});

test('no file is written outside the folder for it', () => {
  const bundle = { scenario: {}, files: { '../escaped.js': '' } };
  expect(() => unpackScenario(bundle, join(scratch(), 'code'))).toThrow('outside its folder');
});
