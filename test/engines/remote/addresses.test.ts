import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { advertisedUrl, bindingOf, readAdvertised } from '../../../dist/node/agent/addresses.js';
import { givenSecret } from '../../../dist/node/net/secret.js';
import { readAddress } from '../../../dist/shared/scenario/address.js';
import { scenarioKeys } from '../../../dist/shared/scenario/keys.js';
import { scratch } from '../../support/cli.ts';

test.each([
  [8000, '127.0.0.1:8000'],
  [':0', '127.0.0.1:0'],
  ['0.0.0.0', '0.0.0.0:7400'],
  ['[::]:80', '[::]:80'],
])('listen: %j is %s', (given, resolved) => {
  expect(scenarioKeys.listen.read(given)).toBe(resolved);
});

test.each(['ws://host:1', 'host:70000', 'a b', '::1', 'host:'])('listen: %j is refused', (given) => {
  expect(() => scenarioKeys.listen.read(given)).toThrow(/expected an address|no port/);
});

test.each([
  [null, null, '127.0.0.1', '127.0.0.1', 'ws://127.0.0.1:5'],
  [null, null, '192.0.2.1', '0.0.0.0', 'ws://192.0.2.1:5'],
  [null, null, '2001:db8::1', '::', 'ws://[2001:db8::1]:5'],
  ['192.0.2.9:5', null, '192.0.2.1', '192.0.2.9', 'ws://192.0.2.9:5'],
  [null, 'n2.example', '127.0.0.1', '0.0.0.0', 'ws://n2.example:5'],
  ['0.0.0.0:5', ':6', '192.0.2.1', '0.0.0.0', 'ws://192.0.2.1:6'],
  ['127.0.0.1:5', 'https://n2.example/peer', '192.0.2.1', '127.0.0.1', 'wss://n2.example/peer'],
])('--listen %s --advertise %s, from %s', (listen, advertise, localHost, bound, url) => {
  const where = { listen: listen ? readAddress(listen) : {}, advertise: advertise ? readAdvertised(advertise) : {} };
  expect([bindingOf(where, localHost).host, advertisedUrl(where, localHost, 5)]).toEqual([bound, url]);
});

test('the secret is the variable, or else the file, and is never empty', () => {
  const file = join(scratch(), 'secret');
  writeFileSync(file, 'filed\n');
  expect(givenSecret({ MUTEXLAB_SECRET: 'set', MUTEXLAB_SECRET_FILE: file })).toBe('set');
  expect(givenSecret({ MUTEXLAB_SECRET: '', MUTEXLAB_SECRET_FILE: file })).toBe('filed');
  expect(givenSecret({ MUTEXLAB_SECRET: ' ' })).toBeNull();
  writeFileSync(file, '\n');
  expect(() => givenSecret({ MUTEXLAB_SECRET_FILE: file })).toThrow('an empty file');
});
