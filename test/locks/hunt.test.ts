import { expect, test } from 'vitest';
import { full } from '../support/checking.ts';
import { mutexlabJson } from '../support/cli.ts';
import { clientFile, sessionLock } from './support.ts';

test('hunt catches a client that only pretends to lock', async () => {
  const client = clientFile("{ name: 'mine', connect: async () => ({ async acquire() {}, async release() {} }) }");
  const { status, json } = await mutexlabJson(['hunt', client, '--nodes=2', '--entries=1']);
  const { properties } = json.rows.find(({ experiment }) => experiment.startsWith('section'));
  expect([status, properties.exclusion, json.properties.exclusion]).toEqual([1, 'violated', 'violated']);
});

test.runIf(full)('hunt tells which faults a client survives, and a row replays', async () => {
  const { status, json, cwd } = await mutexlabJson(['hunt', sessionLock, '--nodes=2', '--entries=5']);
  const integrity = Object.fromEntries(json.rows.map((row) => [row.experiment, row.properties.integrity]));
  expect(Object.entries(integrity)).toEqual([
    ['no fault', 'holds'],
    ['crash of the holder', 'holds'],
    ['pause of the holder', 'holds'],
    [expect.stringMatching(/^section of \d+s$/), 'holds'],
    ['cut of the holder', 'holds'],
    ['disconnect of the holder', 'violated'],
    ['restart of hub', 'holds'],
  ]);
  expect(status).toBe(1);
  const [, ...replay] = json.rows[5].replay.split(' ');
  expect((await mutexlabJson(replay, { cwd })).json.properties).toEqual(json.rows[5].properties);
});
