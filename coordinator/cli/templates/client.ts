/** The text of a lock client that holds with no fault. It is JavaScript, and also runs as a .ts file. */
export function clientStarter(name: string): string {
  return `// A lock client to start from: a lease in one Redis server. Replace acquire and release with your own lock.
// It needs the program redis-server, and "npm install ioredis".
import { randomUUID } from 'node:crypto';
import { Redis } from 'ioredis';
import { defineLockClient } from 'mutexlab';

const deleteIfMine = "if redis.call('get', KEYS[1]) == ARGV[1] then return redis.call('del', KEYS[1]) end return 0";

export default defineLockClient({
  name: '${name}',

  // Change a param with --param ttl=5s. Durations reach connect as numbers of ms.
  params: { ttl: '2s' },

  // mutexlab starts each server, and stops it at the end. Faults use its name: crash node=redis for=1s
  servers: {
    redis: {
      command: ({ port, dir }) => ['redis-server', '--bind', '127.0.0.1', '--port', String(port), '--dir', dir],
    },
  },

  // Each node is a process that calls this once. servers.redis is the node's own proxy, which applies link faults.
  async connect({ servers, params }) {
    const redis = new Redis(servers.redis);
    // The client reconnects by itself after a fault.
    redis.on('error', () => {});
    let owner = '';
    return {
      // Resolve once the lock is held. If this throws, the node tries again.
      async acquire() {
        owner = randomUUID();
        while ((await redis.set('lock', owner, 'PX', params.ttl, 'NX')) === null) {
          await new Promise((resolve) => setTimeout(resolve, 10));
        }
      },
      async release() {
        if ((await redis.eval(deleteIfMine, 1, 'lock', owner)) === 0) throw new Error('the lease had expired');
      },
      close: async () => redis.disconnect(),
    };
  },
});
`;
}
