import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';

// Below the ports that the OS hands out, so that no other test's socket can take one before it is used. Each process
// begins at a place of its own.
let lastPort = 20_000 + (process.pid % 600) * 20;

export async function freePort() {
  const port = ++lastPort;
  const server = createServer();
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch (error) {
    if (error.code === 'EADDRINUSE') return freePort();
    throw error;
  }
  await once(server.close(), 'close');
  return port;
}

/** Gives the open socket, or the HTTP status with which it was refused. */
export function knock(url, headers = {}) {
  const socket = new WebSocket(url, { headers });
  onTestFinished(() => socket.terminate());
  return new Promise((resolve, reject) => {
    socket.on('open', () => resolve(socket)).on('error', reject);
    socket.on('unexpected-response', (_, response) => resolve(response.statusCode));
  });
}

/** A cable on loopback to the port that `target()` gives, which a test can damage. With `tls` it ends TLS too. */
export async function cable(target, tls = null) {
  const sockets = new Set();
  let state = 'whole';
  const carry = (near) => {
    if (state === 'unplugged') return near.destroy();
    const far = connect(target(), '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.setNoDelay());
      from.on('data', (bytes) => state === 'whole' && to.write(bytes));
      from.on('error', () => {}).on('close', () => sockets.delete(from) && state === 'whole' && to.end());
    }
  };
  const server = tls ? createTlsServer(tls, carry) : createServer(carry);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const become = (next) => {
    for (const socket of sockets) socket.destroy();
    state = next;
  };
  onTestFinished(() => {
    server.close();
    become('unplugged');
  });
  const { port } = server.address();
  return {
    port,
    url: `${tls ? 'wss' : 'ws'}://127.0.0.1:${port}`,
    /** From now on, what is sent vanishes, and neither end is told. */
    swallow: () => {
      state = 'swallowing';
    },
    /** Breaks the connections, and refuses new ones. */
    unplug: () => become('unplugged'),
    /** Breaks the connections, and accepts new ones. */
    replace: () => become('whole'),
  };
}
