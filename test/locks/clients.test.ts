import { describe, expect, test } from 'vitest';
import { full, fullOnly, sampled } from '../support/checking.ts';
import { mutexlab } from '../support/cli.ts';
import { allHold } from '../support/run.ts';
import { clientFile, runClient, sessionLock } from './support.ts';

const withLock = (members) => clientFile(`{ name: 'mine', connect: async ({ lost }) => ({ ${members} }) }`);

test.each([...fullOnly(1), 2])(
  'a correct client holds with %i threads, and its round trips are counted',
  async (threads) => {
    const result = await runClient(sessionLock, { entries: 10, threads });
    expect(result).toMatchObject({ properties: allHold, entries: 20 * threads, resource: { value: 20 * threads } });
    expect(result.client).toMatchObject({ failedAcquires: 0, failedReleases: 0, roundTripsPerEntry: 2 });
    // An entry is "acquire", a token of one or two digits, "release" and "released", each on a line.
    expect(result.client.bytesPerEntry).toBeGreaterThan(27);
    expect(result.client.bytesPerEntry).toBeLessThan(28);
  },
);

test('a client that only pretends to lock is caught with no fault', async () => {
  const result = await runClient(withLock('async acquire() {}, async release() {}'), { entries: 3, hold: '300ms' });
  expect(result.properties).toEqual({ exclusion: 'violated', progress: 'holds', integrity: 'violated' });
  expect(result.text).toMatch(/An update was lost/);
  expect(result.text).toMatch(/The client never told n\d that it had lost the lock/);
});

test.runIf(full)('killing the holder is no overlap, although the server hands the lock on at once', async () => {
  const faults = ['crash node=holder after=3 for=10ms', 'crash node=holder after=8'];
  const result = await runClient(sessionLock, { nodes: 3, entries: 10, faults });
  expect(result).toMatchObject({ properties: allHold, fired: [1, 1] });
});

describe('the server closes the connection of the holder', () => {
  const scenario = (side) => ({ entries: 1, hold: '1s', faults: [`disconnect from=holder to=hub side=${side}`] });

  test('a holder that is not told loses an update', async () => {
    const result = await runClient(sessionLock, scenario('server'));
    expect(result).toMatchObject({ properties: { exclusion: 'violated', integrity: 'violated' }, fired: [1] });
    expect(result.client.failedReleases).toBe(1);
    expect(result.text).toMatch(/link between n\d and hub was disconnected/);
    expect(result.text).toMatch(/told n\d that it had lost the lock only after its write/);
  });

  test.runIf(full)('a holder that is told does not write, and asks again', async () => {
    const result = await runClient(sessionLock, scenario('both'));
    expect(result).toMatchObject({ properties: { integrity: 'holds', progress: 'holds' }, entries: 2, fired: [1] });
    expect(result.of('lost')).toHaveLength(1);
  });

  test.runIf(full)('a fencing token saves the update', async () => {
    const result = await runClient(clientFile("lockClient('durable')"), scenario('server'));
    expect(result.properties).toMatchObject({ exclusion: 'violated', integrity: 'holds', tokenOrder: 'holds' });
    expect(result.resource.refused).toBe(1);
  });
});

test.each([...fullOnly(['durable', 'holds']), ['volatile', 'violated']])(
  'with %s tokens, tokenOrder %s after a restart of the server',
  async (tokens, verdict) => {
    const faults = ['crash node=hub after=4 for=10ms'];
    const result = await runClient(clientFile(`lockClient('${tokens}')`), { faults });
    expect(result).toMatchObject({ properties: { tokenOrder: verdict, progress: 'holds' }, fired: [1] });
    expect(result.client.failedAcquires + result.client.failedReleases).toBeGreaterThan(0);
  },
);

describe('a client that hangs or throws does not hang the run', () => {
  const never = 'new Promise(() => {})';
  test.each(
    sampled(1, [
      [`acquire: () => ${never}, release() {}`, /acquire\(\) has not returned on n0/],
      [`acquire() {}, release: () => ${never}, close: () => ${never}`, /release\(\) has not returned on n0/],
      ["acquire() { throw new Error('no way'); }, release() {}", /acquire\(\) last failed at .*: no way/],
    ]),
  )('%s', async (members, reason) => {
    const { properties, text } = await runClient(withLock(members), { nodes: 1, patience: '500ms' });
    expect(properties.progress).toBe('violated');
    expect(text).toMatch(reason);
    expect(text).toMatch(/patience is 500 ms/);
  });

  test.each(
    sampled(1, [
      ['acquire: () => false, release() {}', /resolved to false/],
      ["acquire: () => ({ token: 'abc' }), release() {}", /token must be a number/],
      [`acquire() { Promise.reject(new Error('stray')); return ${never}; }, release() {}`, /not caught: stray/],
    ]),
  )('%s gives no verdict', async (members, reason) => {
    const { properties, text } = await runClient(withLock(members), { nodes: 1 });
    expect(Object.values(properties)).toEqual(['unknown', 'unknown', 'unknown']);
    expect(text).toMatch(reason);
  });

  test('a connect() that gives no lock', async () => {
    await expect(runClient(withLock(''), { nodes: 1 })).rejects.toThrow(/must resolve to an object/);
  });
});

test.each([
  [{ engine: 'sim' }, /real servers in real time/],
  [{ engine: 'remote' }, /only on the process engine/],
  [{ recovery: 'regroup' }, /has to recover by itself/],
  [{ faults: ['drop to=hub'] }, /drop does not apply.*TCP stream/],
  [{ faults: ['duplicate'] }, /duplicate does not apply/],
  [{ faults: ['reorder'] }, /reorder does not apply/],
  [{ faults: ['clock node=n0 jump=1s'] }, /clock does not apply/],
  [{ faults: ['delay by=1ms rate=0.5'] }, /rate does not apply/],
  [{ faults: ['cut to=hub mode=drop'] }, /mode=drop does not apply/],
  [{ faults: ['cut from=n0 to=n1'] }, /joins a node and a server/],
  [{ faults: ['crash node=hob'] }, /unknown server "hob". Did you mean "hub"/],
  [{ protocol: 'central', faults: ['crash node=hub'] }, /expected a node such as n0/],
  [{ protocol: 'central', faults: ['disconnect from=n0'] }, /between nodes, use cut/],
  [{ patience: '0' }, /must be longer than 0/],
])('%j is refused', async (scenario, reason) => {
  await expect(runClient(sessionLock, scenario)).rejects.toThrow(reason);
});

test.each([
  ['{ connect() {} }', /needs a name/],
  ["{ name: 'x', connect() {}, server: {} }", /did you mean "servers"/],
  ["{ name: 'x', connect() {}, servers: { n1: { address: 'a:1' } } }", /a server's name begins/],
  ["{ name: 'x', connect() {}, servers: { a: {} } }", /either a command or an address/],
  ["{ name: 'x', connect() {}, servers: { a: { command: ['x'] } } }", /must be a function/],
  ["{ name: 'x', connect() {}, servers: { a: { address: 'redis://x' } } }", /must be "host:port"/],
])('the client %s is refused', async (expression, reason) => {
  await expect(runClient(clientFile(expression))).rejects.toThrow(reason);
});

test('check refuses a client, and says why', async () => {
  const { status, stderr } = await mutexlab(['check', sessionLock]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/is a lock client: it talks to real servers/)]);
});
