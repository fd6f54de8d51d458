import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import type { Server } from 'node:http';
import { createServer } from 'node:http2';
import { Duplex } from 'node:stream';

/** Hands the server each connection that the relay accepts. */
export function serveThrough(relay: ChildProcessWithoutNullStreams, server: Server): void {
  const tunnel = createServer();
  tunnel.on('stream', (stream) => {
    stream.respond();
    server.emit('connection', stream);
  });
  // The relay's end is noticed by whoever started it.
  const pipes = Duplex.from({ readable: relay.stdout, writable: relay.stdin }).on('error', () => {});
  tunnel.emit('connection', pipes);
}
