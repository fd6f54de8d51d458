import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { LinkProxy } from '../../dist/coordinator/engines/client/link-proxy.js';
import { listen } from '../../dist/node/net/listen.js';
import { RealClock } from '../../dist/node/os/real-clock.js';
import { parseFault } from '../../dist/shared/faults/grammar.js';
import { seededRandom } from '../../dist/shared/util/random.js';
import { seed } from '../support/run.ts';

/** A proxy, and the two ends of one connection through it. */
async function connection() {
  const listener = createServer({ allowHalfOpen: true });
  const target = { host: '127.0.0.1', port: await listen(listener, { host: '127.0.0.1', port: 0 }) };
  const clock = new RealClock((error) => expect.unreachable(error));
  const fired = [];
  const proxy = new LinkProxy({
    node: 0,
    server: 'hub',
    clock,
    target: () => target,
    latencyMs: () => 0,
    random: seededRandom(seed),
    fired: (what) => fired.push(what),
  });
  const client = connect({ ...(await proxy.open()), allowHalfOpen: true });
  const [server] = await once(listener, 'connection');
  onTestFinished(() => {
    for (const socket of [client, server]) socket.destroy();
    clock.stop();
    proxy.close();
    listener.close();
  });
  return { proxy, client, server, fired };
}

test('a stream arrives whole and in order through jitter and a cut, however much is held back', async () => {
  const { proxy, client, server, fired } = await connection();
  const sent = randomBytes(8_000_000);
  proxy.setFault(0, parseFault('delay jitter=3ms'));
  proxy.setFault(1, parseFault('cut from=n0 to=hub'));
  const arriving = buffer(server);
  client.end(sent);
  // The cut holds back only what the client sends.
  server.write('hello');
  expect(String(await once(client, 'data'))).toBe('hello');
  expect(server.bytesRead).toBe(0);
  proxy.setFault(1, null);
  expect((await arriving).equals(sent)).toBe(true);
  expect([fired, proxy.bytes]).toEqual([['stalled', 'delayed'], sent.length + 5]);
});

test.each(['client', 'server'])(
  'if only the %s is disconnected, the other learns of it when it sends',
  async (side) => {
    const { proxy, client, server } = await connection();
    const [closed, other] = side === 'client' ? [client, server] : [server, client];
    client.write('hello');
    await once(server, 'data');
    client.resume();
    proxy.setFault(0, parseFault(`disconnect from=n0 to=hub side=${side}`));
    expect(await once(closed, 'error')).toMatchObject([{ code: 'ECONNRESET' }]);
    expect(other.readyState).toBe('open');
    other.write('anyone?');
    expect(await once(other, 'error')).toMatchObject([{ code: 'ECONNRESET' }]);
  },
);
