// A key in etcd that is tied to a lease. The revision at which the key was created is the fencing token.
// It needs the program etcd, and: npm install etcd3
import { Etcd3 } from 'etcd3';

export default {
  name: 'etcd3',
  params: { ttl: '2s' },
  servers: {
    etcd: {
      async command({ port, dir, freePort }) {
        const [clients, peers] = [port, await freePort()].map((each) => `http://127.0.0.1:${each}`);
        return [
          'etcd',
          `--data-dir=${dir}/data`,
          `--listen-client-urls=${clients}`,
          `--advertise-client-urls=${clients}`,
          `--listen-peer-urls=${peers}`,
          `--initial-advertise-peer-urls=${peers}`,
          `--initial-cluster=default=${peers}`,
        ];
      },
    },
  },
  async connect({ servers, params }) {
    const etcd = new Etcd3({ hosts: `http://${servers.etcd.host}:${servers.etcd.port}` });
    await etcd.get('lock');
    let lock;
    return {
      // The library's acquire throws if the lock is taken, and the node then tries again.
      async acquire() {
        lock = etcd.lock('lock').ttl(Math.ceil(params.ttl / 1000));
        try {
          await lock.acquire();
          const [key] = (await etcd.get('lock').exec()).kvs;
          // If the lease has expired in the meantime, the key is another holder's, and so is its revision.
          if (key?.lease !== (await lock.leaseId())) throw new Error('the lease has expired');
          return { token: Number(key.create_revision) };
        } catch (error) {
          // The library would go on renewing the lease of an attempt that failed halfway.
          lock.release().catch(() => {});
          throw error;
        }
      },
      release: () => lock.release(),
      close: async () => etcd.close(),
    };
  },
};
