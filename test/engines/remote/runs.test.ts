import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { full } from '../../support/checking.ts';
import { scratch } from '../../support/cli.ts';
import { beginRemote, disorder } from '../../support/remote.ts';
import { allHold, isAlive, run } from '../../support/run.ts';

test.runIf(full)('counts are those of the simulator, and every node ends with the run', async () => {
  const scenario = { protocol: 'suzuki-kasami', nodes: 3, entries: 10, load: 'light' };
  const { result, events, agents } = await beginRemote(scenario);
  const { properties, messages, resource, nodes, out } = await result;
  expect(properties).toEqual(allHold);
  expect(messages).toEqual((await run(scenario)).messages);
  expect(resource).toEqual({ writes: 30, value: 30, refused: 0 });
  expect(disorder(events)).toEqual([]);
  expect(await Promise.all(agents.map(({ done }) => done))).toEqual([undefined, undefined, undefined]);
  for (const { id, pid } of nodes) {
    const last = readFileSync(join(out, `${id}.log`), 'utf8')
      .trim()
      .split('\n')
      .at(-1);
    expect([JSON.parse(last), isAlive(pid)]).toMatchObject([{ node: id, pid, msg: 'stopped' }, false]);
  }
});

test.runIf(full)('crash with restart, pause and kill-thread all take effect', async () => {
  const faults = ['kill-thread node=n0 after=2', 'crash node=n1 after=6 for=10ms'];
  const scenario = { threads: 2, entries: null, duration: '1h', recovery: 'regroup', faults };
  const { controller, result, seen, events } = await beginRemote(scenario);
  const restart = await seen(({ kind, incarnation }) => kind === 'up' && incarnation === 1);
  await seen(({ kind, epoch, members }) => kind === 'epoch' && epoch > 0 && members.length === 2);
  const pause = controller.faults.add({ kind: 'pause', node: 'holder' });
  await seen(({ kind, evicted }) => kind === 'epoch' && evicted[0]?.cause === 'silent');
  controller.faults.end(pause);
  await seen(({ kind, refused }) => kind === 'exit' && refused);
  controller.end('stopped');

  const { properties, faults: fired, nodes } = await result;
  const firstPid = events.find(({ kind, node }) => kind === 'up' && node === 1).pid;
  expect(properties).toMatchObject({ exclusion: 'holds', integrity: 'holds' });
  expect(fired.map(({ fired }) => fired)).toEqual([1, 1, 1]);
  expect([nodes[1].pid, isAlive(firstPid)]).toEqual([restart.pid, false]);
  expect(restart.pid).not.toBe(firstPid);
  expect(disorder(events)).toEqual([]);
});

test("a user's files reach the nodes with what they import, and their flaw is found", async () => {
  const folder = scratch();
  mkdirSync(join(folder, 'own'));
  const files = {
    'name.ts': "export const name: string = 'greedy';",
    'own/greedy.ts': `import { defineProtocol } from 'mutexlab';
      import { name } from '../name.ts';
      export default defineProtocol({ name, init: () => ({}), request: (_, node) => node.enter(), release() {}, receive() {} });`,
    'work.mjs': 'export default () => console.log(import.meta.url);',
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const scenario = { protocol: join(folder, 'own/greedy.ts'), work: join(folder, 'work.mjs'), entries: 3 };
  const { properties, out } = await (await beginRemote(scenario)).result;
  const printed = readFileSync(join(out, 'n1.out'), 'utf8').trim().split('\n');
  expect(properties.exclusion).toBe('violated');
  expect(printed).toHaveLength(3);
  expect(printed[0]).toMatch(/work\.mjs$/);
  expect(printed[0]).not.toContain(folder);
});
