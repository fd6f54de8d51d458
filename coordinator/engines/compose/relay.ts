// Runs in the coordinator's container, and carries each connection to its port over standard input and output, as a
// stream of HTTP/2. That reaches the real coordinator wherever `docker exec` works, and opens no port on its host.
import { connect } from 'node:http2';
import { createServer } from 'node:net';
import { Duplex, pipeline } from 'node:stream';
import { coordinatorAddress } from '../../../shared/scenario/address.ts';

const createConnection = (): Duplex => Duplex.from({ readable: process.stdin, writable: process.stdout });
const tunnel = connect('http://coordinator', { createConnection });
tunnel.on('close', () => process.exit(0));

createServer({ noDelay: true }, (socket) => {
  pipeline(socket, tunnel.request({ ':method': 'POST' }), socket, () => {});
}).listen(coordinatorAddress.port);
