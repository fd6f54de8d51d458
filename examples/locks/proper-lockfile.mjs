// A lock on the file system. The holder keeps touching a folder, and others take the lock over once that is stale.
// It needs no server, only: npm install proper-lockfile
import { join } from 'node:path';
import lockfile from 'proper-lockfile';

export default {
  name: 'proper-lockfile',
  params: { ttl: '2s' },
  async connect({ dir, params, lost }) {
    let unlock;
    return {
      // The library's lock throws if the lock is taken, and the node then tries again.
      async acquire() {
        unlock = await lockfile.lock(join(dir, 'lock'), { stale: params.ttl, realpath: false, onCompromised: lost });
      },
      release: () => unlock(),
    };
  },
};
