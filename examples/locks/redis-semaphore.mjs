// A lease in one Redis server. The library renews it while the lock is held.
// It needs the program redis-server, and: npm install redis-semaphore ioredis
import { Redis } from 'ioredis';
import { Mutex } from 'redis-semaphore';

export default {
  name: 'redis-semaphore',
  params: { ttl: '2s' },
  servers: {
    redis: {
      command: ({ port, dir }) => ['redis-server', '--bind', '127.0.0.1', '--port', String(port), '--dir', dir],
    },
  },
  async connect({ servers, params, lost }) {
    // The client reconnects by itself after a fault.
    const redis = new Redis(servers.redis).on('error', () => {});
    await redis.ping();
    const mutex = new Mutex(redis, 'lock', { lockTimeout: params.ttl, onLockLost: lost });
    return {
      acquire: () => mutex.acquire(),
      release: () => mutex.release(),
      close: async () => redis.disconnect(),
    };
  },
};
