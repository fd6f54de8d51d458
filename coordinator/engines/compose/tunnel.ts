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
  tunnel.emit('connection', pipesOf(relay));
}

/**
 * The relay's input and output as one stream, whose writes never fail. Node's HTTP/2 would end this process with an
 * internal assertion if one did, and the relay's end is noticed by whoever started it.
 */
function pipesOf({ stdin, stdout }: ChildProcessWithoutNullStreams): Duplex {
  const pipes = new Duplex({
    read: () => void stdout.resume(),
    write: (bytes, _, done) => void stdin.write(bytes, () => done()),
  });
  stdout.on('data', (bytes) => pipes.push(bytes) || stdout.pause());
  stdout.on('close', () => pipes.push(null));
  return pipes;
}
