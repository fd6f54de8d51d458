// The five examples against real servers.
import { spawnSync } from 'node:child_process';
import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { full, long } from '../support/checking.ts';
import { mutexlab, mutexlabJson, root, scratch } from '../support/cli.ts';
import { allHold } from '../support/run.ts';
import { runClient } from './support.ts';

const example = (name) => join(root, `examples/locks/${name}.mjs`);

/** Whether the program is there. If not, it says so, or with MUTEXLAB_REQUIRE_SERVERS fails. */
function has(program) {
  if (program === null || spawnSync(program, ['--version']).status === 0) return true;
  if (program === 'initdb' && existsSync('/usr/lib/postgresql')) return true;
  if (process.env.MUTEXLAB_REQUIRE_SERVERS) throw new Error(`${program} is not installed`);
  process.stderr.write(`Skipped the tests that need ${program}, which is not installed.\n`);
  return false;
}

const lostUpdate = { exclusion: 'violated', integrity: 'violated' };
// When the holder wakes, its write races with the library's overdue renewal, which may or may not get to warn it.
const notWarnedInTime = /never told n\d|only after its write/;
const examples = [
  ['redis-semaphore', 'redis-server', lostUpdate, notWarnedInTime],
  ['redlock', 'redis-server', lostUpdate, /only after its write, when release\(\) threw/],
  ['proper-lockfile', null, lostUpdate, notWarnedInTime],
  ['etcd3', 'etcd', { exclusion: 'violated', integrity: 'holds', tokenOrder: 'holds' }, /refused the write of n\d/],
  ['pg', 'initdb', allHold, /^$/],
];
const pause = { entries: 2, faults: ['pause node=holder for=5s'] };

for (const [name, program, afterPause, explanation] of examples) {
  describe.runIf(has(program))(name, () => {
    // By default, each server is used once: Redis for the pause, and the others here.
    test.runIf(full || ['etcd3', 'pg'].includes(name))('holds with no fault', async () => {
      const size = long ? { entries: null, duration: '20s' } : { entries: 10 };
      expect((await runClient(example(name), size)).properties).toMatchObject(allHold);
    });

    test.runIf(long)('holds when its holder is killed', async () => {
      const result = await runClient(example(name), { nodes: 3, faults: ['crash node=holder after=2'] });
      expect(result).toMatchObject({ properties: allHold, fired: [1] });
    });

    test.runIf(full || name === 'redis-semaphore')(
      'gives the known result when its holder is paused for longer than a lease',
      async () => {
        const result = await runClient(example(name), pause);
        expect(result).toMatchObject({ properties: afterPause, fired: [1], text: expect.stringMatching(explanation) });
      },
    );
  });
}

test.runIf(long && has('etcd'))('without fencing, etcd3 loses an update under the pause', async () => {
  const result = await runClient(example('etcd3'), { ...pause, fencing: false });
  expect(result).toMatchObject({ properties: lostUpdate, text: expect.stringMatching(/never told n\d/) });
});

test.runIf(full && has('initdb'))(
  "pg loses an update when the server's side of the holder's connection closes",
  async () => {
    const faults = ['disconnect from=holder to=postgres side=server'];
    expect(await runClient(example('pg'), { entries: 1, hold: '1s', faults })).toMatchObject({
      properties: lostUpdate,
    });
  },
);

test.runIf(full && has('redis-server'))('the starter of "new --kind client" holds', async () => {
  const cwd = scratch();
  symlinkSync(join(root, 'node_modules'), join(cwd, 'node_modules'), 'junction');
  await mutexlab(['new', 'mine.mjs', '--kind', 'client'], { cwd });
  const { json } = await mutexlabJson(['run', '--protocol', 'mine.mjs', '--nodes=2', '--entries=10'], { cwd });
  expect(json).toMatchObject({ properties: allHold, entries: 20 });
});
