import { expect, onTestFinished, test } from 'vitest';
import * as library from '../../dist/coordinator/index.js';
import { full } from '../support/checking.ts';
import { allHold, isAlive } from '../support/run.ts';

const { runScenario, startCluster } = library;

async function started(scenario) {
  const cluster = await startCluster(scenario);
  onTestFinished(() => cluster.stop());
  return cluster;
}

test('the entry point exports these functions and nothing else', () => {
  expect(Object.keys(library).sort()).toEqual([
    'check',
    'defineBarrier',
    'defineLock',
    'defineLockClient',
    'defineProgram',
    'defineProtocol',
    'hunt',
    'runScenario',
    'startCluster',
  ]);
});

test('runScenario keeps nothing unless asked, and rejects bad input', async () => {
  expect(await runScenario({ nodes: 2, entries: 3 })).toMatchObject({ properties: allHold, entries: 6, out: null });
  await expect(runScenario({ node: 2 })).rejects.toThrow('unknown key "node". Did you mean "nodes"?');
  await expect(startCluster({ engine: 'sim' })).rejects.toThrow('simulated time cannot wait');
});

test('a cluster makes the entries that it is asked for, and no others', async () => {
  const cluster = await started({ nodes: 3, threads: 2 });
  const entries = await Promise.all([cluster.request(2), cluster.request(0, 1), cluster.request(2)]);
  expect(entries.map(({ fence }) => fence).sort()).toEqual([1, 2, 3]);
  await expect(cluster.request(3)).rejects.toThrow('there is no thread 0 on node 3');
  await expect(cluster.request('n1')).rejects.toThrow('request takes numbers');
  const { nodes } = await cluster.status();
  expect(nodes[1]).toMatchObject({ id: 'n1', state: 'idle', variables: { phase: 'idle' } });
  expect(await cluster.stop()).toMatchObject({ properties: allHold, entries: 3, messages: { total: 12 } });
  expect(nodes.filter(({ pid }) => isAlive(pid))).toEqual([]);
  await expect(cluster.request(0)).rejects.toThrow('the cluster has stopped');
});

test.runIf(full)('a request that cannot be served rejects with the reason, and heal brings the node back', async () => {
  const cluster = await started({ nodes: 2 });
  await cluster.fault('crash node=n1');
  await expect(cluster.request(0)).rejects.toThrow(/stalled\. n0 waits for a reply from n1, which was killed/);
  await cluster.heal();
  expect((await cluster.status()).nodes.map(({ state }) => state)).toEqual(['waiting', 'idle']);
});
