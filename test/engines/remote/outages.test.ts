import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { full } from '../../support/checking.ts';
import { scratch } from '../../support/cli.ts';
import { cable } from '../../support/network.ts';
import { beginRemote, disorder, joinAt } from '../../support/remote.ts';
import { allHold } from '../../support/run.ts';

/** n0's control link runs over a cable; its links to peers do not, so they outlive it. */
async function withCable(scenario, options = {}) {
  let control = null;
  const optionsOf = async (id, port) => {
    if (id > 0) return {};
    control = await cable(() => port);
    return { url: control.url };
  };
  const cluster = await beginRemote(scenario, { optionsOf, ...options });
  return { ...cluster, control };
}

test('a control link that breaks again and again loses no trace and no command', async () => {
  const { result, seen, events, control, notes } = await withCable({ entries: 40, hold: 0 });
  for (const fence of [5, 20, 35, 50]) {
    await seen((event) => event.kind === 'exit' && event.fence === fence);
    control.replace();
  }
  const { properties, messages, resource, warnings } = await result;
  expect(notes.filter((note) => note.includes('back in touch')).length).toBeGreaterThanOrEqual(3);
  expect([properties, warnings]).toEqual([allHold, []]);
  expect(messages.byType).toEqual({ request: 80, reply: 80 });
  expect(resource).toEqual({ writes: 80, value: 80, refused: 0 });
  expect(events.filter(({ kind }) => kind === 'receive')).toHaveLength(160);
  expect(disorder(events)).toEqual([]);
});

test.runIf(full)('regroup goes on without a host that falls silent, which later joins with blank state', async () => {
  const scenario = { entries: null, duration: '1h', recovery: 'regroup' };
  const { controller, result, seen, events, control } = await withCable(scenario, { lostAfterMs: 2000 });
  await seen(({ kind, node, fence }) => kind === 'enter' && node === 0 && fence > 4);
  control.swallow();
  await seen(({ kind, node, fence }) => kind === 'exit' && node === 1 && fence > 1e10);
  await seen(({ kind }) => kind === 'down');
  control.replace();
  await seen(({ kind, node, incarnation }) => kind === 'up' && node === 0 && incarnation === 1);
  await seen(({ kind, node, fence }) => kind === 'exit' && node === 0 && fence > 2e10);
  controller.end('stopped');
  const { properties, warnings } = await result;
  expect(properties).toMatchObject({ exclusion: 'holds', integrity: 'holds' });
  expect(warnings).toEqual([expect.stringMatching(/^n0 \(.+\) was out of touch for 2 s/)]);
  expect(disorder(events)).toEqual([]);
});

test.runIf(full)(
  'an entry after the holder has gone is no violation, although its death is known only later',
  async () => {
    const protocol = join(scratch(), 'lease.mjs');
    writeFileSync(
      protocol,
      `export default { name: 'lease', init: () => ({}), request: (_, node) => node.enter(), release() {}, receive() {} };`,
    );
    const createDriver = () => ({ automatic: false, busy: true, review() {}, atBreakpoint() {} });
    const { controller, result, seen, control, noted, events } = await withCable(
      { protocol },
      { lostAfterMs: 1500, createDriver },
    );
    controller.context.send(0, { kind: 'ask', thread: 0 });
    await seen(({ kind }) => kind === 'enter');
    control.unplug();
    await noted(/out of touch/);
    controller.context.send(1, { kind: 'ask', thread: 0 });
    await seen(({ kind, node }) => kind === 'enter' && node === 1);
    controller.end('stopped');
    expect((await result).properties.exclusion).toBe('holds');
    expect(events.map(({ kind }) => kind).filter((kind) => /enter|down/.test(kind))).toEqual([
      'enter',
      'down',
      'enter',
    ]);
  },
);

test.runIf(full)(
  'a node that is stopped has died, healing does not wait for it, and a newcomer takes its place',
  async () => {
    const { controller, result, seen, agents, url } = await beginRemote({
      entries: null,
      duration: '1h',
      recovery: 'regroup',
    });
    expect(await agents[1].stop()).toBeUndefined();
    expect(await seen(({ kind }) => kind === 'down')).toMatchObject({
      node: 1,
      detail: expect.stringContaining('has left'),
    });
    controller.faults.heal();
    expect(controller.faults.willRestart(1)).toBe(false);
    joinAt(url);
    await seen(({ kind, node, fence }) => kind === 'exit' && node === 1 && fence > 2e10);
    controller.end('stopped');
    expect((await result).properties).toMatchObject({ exclusion: 'holds', integrity: 'holds' });
  },
);
