// A PostgreSQL advisory lock. It has no lease: the server holds it for as long as the session lasts.
// It needs PostgreSQL's programs initdb and postgres, and: npm install pg
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import pg from 'pg';

// Debian keeps the programs outside PATH.
const debian = '/usr/lib/postgresql';
const bin = existsSync(debian) ? `${debian}/${Math.max(...readdirSync(debian).map(Number))}/bin/` : '';
// PostgreSQL refuses to run as root.
const asUser = process.getuid?.() === 0 ? ['setpriv', '--reuid=postgres', '--regid=postgres', '--clear-groups'] : [];

export default {
  name: 'pg',
  servers: {
    postgres: {
      command({ port, dir }) {
        if (!existsSync(`${dir}/data`)) {
          if (asUser.length > 0) execFileSync('chown', ['postgres:', dir]);
          const [program, ...args] = [...asUser, `${bin}initdb`, '--no-sync', '--auth=trust', '-U', 'lab', 'data'];
          execFileSync(program, args, { cwd: dir, stdio: 'pipe' });
        }
        return [...asUser, `${bin}postgres`, '-D', `${dir}/data`, '-h', '127.0.0.1', '-p', String(port), '-k', ''];
      },
    },
  },
  async connect({ servers, lost }) {
    let session = null;
    async function openSession() {
      const client = new pg.Client({ ...servers.postgres, user: 'lab', database: 'postgres' });
      // The lock ends with the session.
      client.on('error', () => {
        if (session !== client) return;
        session = null;
        lost();
      });
      await client.connect();
      return client;
    }
    session = await openSession();
    return {
      async acquire() {
        session ??= await openSession();
        await session.query('SELECT pg_advisory_lock(1)');
      },
      release: () => session.query('SELECT pg_advisory_unlock(1)'),
      close: async () => session?.end(),
    };
  },
};
