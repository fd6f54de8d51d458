// Redlock: a lease that a majority of three independent Redis servers must grant. This client does not renew it.
// It needs the program redis-server, and: npm install redlock@4 ioredis
import { Redis } from 'ioredis';
import Redlock from 'redlock';

const redis = {
  command: ({ port, dir }) => ['redis-server', '--bind', '127.0.0.1', '--port', String(port), '--dir', dir],
};

export default {
  name: 'redlock',
  params: { ttl: '2s' },
  servers: { redis1: redis, redis2: redis, redis3: redis },
  async connect({ servers, params }) {
    // The library waits for every server's answer, so a server that is down or cut off must fail quickly.
    const options = { lazyConnect: true, enableOfflineQueue: false, commandTimeout: params.ttl / 4 };
    const clients = Object.values(servers).map((server) => new Redis({ ...server, ...options }).on('error', () => {}));
    await Promise.allSettled(clients.map((client) => client.connect()));
    const redlock = new Redlock(clients, { retryDelay: 20, retryJitter: 20 });
    let lock;
    return {
      async acquire() {
        lock = await redlock.lock('lock', params.ttl);
      },
      release: () => lock.unlock(),
      close: async () => clients.map((client) => client.disconnect()),
    };
  },
};
