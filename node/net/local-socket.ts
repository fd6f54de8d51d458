// Unix sockets for the nodes of one Linux machine. The nodes still speak WebSocket through `ws` on them, but a message
// costs much less than over TCP. The sockets' names are abstract: they are not files, and vanish with their process.
import { once } from 'node:events';
import { createServer, type OnReadOpts, Socket, type SocketConstructorOpts } from 'node:net';
import { deriveKey } from './secret.ts';

/** Node would allocate 64 KB for each read. Every socket reads into this instead, and its bytes are copied out at once. */
const readBuffer = Buffer.allocUnsafeSlow(64 * 1024);

function copyOfRead(length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  // Most frames are short, and a loop copies those faster than a call into Node does.
  if (length > 128) readBuffer.copy(bytes, 0, 0, length);
  else for (let index = 0; index < length; index++) bytes[index] = readBuffer[index];
  return bytes;
}

/** The name belongs to the node that listens on this TCP port, and only the cluster can work it out. */
function nameOf(secret: string, port: number): string {
  return `\0mutexlab-${deriveKey(secret, `local socket ${port}`)}`;
}

function createSocket(options: SocketConstructorOpts & { handle?: unknown }): Socket {
  const onread: OnReadOpts = {
    buffer: readBuffer,
    callback: (length) => {
      socket.emit('data', copyOfRead(length));
      return true;
    },
  };
  const socket = new Socket({ ...options, onread } as SocketConstructorOpts);
  return socket;
}

export function connectLocally(secret: string, port: number): Socket {
  return createSocket({}).connect(nameOf(secret, port));
}

export async function listenLocally(secret: string, port: number, accept: (socket: Socket) => void): Promise<void> {
  const server = createServer({ pauseOnConnect: true }, (socket) => accept(withReadBuffer(socket)));
  await once(server.listen(nameOf(secret, port)), 'listening');
}

/** A server has no `onread` option, so the connection's handle is moved to a socket that has it. */
function withReadBuffer(accepted: Socket & { _handle?: unknown }): Socket {
  const handle = accepted._handle;
  // The handle is not documented. If a later Node hides it, the plain socket works too, only more slowly.
  if (!handle) return accepted.resume();
  accepted._handle = null;
  accepted.destroy();
  return createSocket({ handle, readable: true, writable: true });
}
