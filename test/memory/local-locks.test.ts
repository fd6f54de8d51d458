import { expect, test } from 'vitest';
import { locks } from '../../dist/node/memory/algorithms/lock-catalogue.js';
import { Region } from '../../dist/node/memory/atomics/region.js';
import { openLocalLock } from '../../dist/node/workload/local-lock.js';
import { full, long } from '../support/checking.ts';
import { mutexlabJson } from '../support/cli.ts';

test('names and sizes are checked', async () => {
  await expect(openLocalLock('tiket', Region.create(), 2)).rejects.toThrow('Did you mean "ticket"?');
  await expect(openLocalLock('tie-breaker', Region.create(), 3)).rejects.toThrow(
    'peterson works for at most 2 threads',
  );
});

const names = long ? locks.filter(({ flaw }) => !flaw).map(({ name }) => name) : ['semaphore', 'monitor'];

test.runIf(full).each(names)("%s works as a cluster node's local lock", async (name) => {
  const { status, json } = await mutexlabJson(
    `run --nodes 2 --threads 2 --entries 20 --hold 0 --local-lock ${name}`.split(' '),
  );
  expect([status, json.entries, json.resource.value]).toEqual([0, 80, 80]);
});
