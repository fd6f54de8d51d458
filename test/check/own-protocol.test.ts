import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkProtocol } from '../../dist/coordinator/check/messages/check.js';
import { writeStarter } from '../../dist/coordinator/cli/templates/protocol.js';
import { simulate } from '../../dist/coordinator/run/simulate.js';
import { resolveExperiment } from '../../dist/coordinator/scenario/resolve.js';
import { settingsOf } from '../../dist/coordinator/scenario/settings.js';
import { loadProtocol } from '../../dist/node/user-code/loader.js';
import { allHold, full, fullOnly, long } from '../support/checking.ts';
import { mutexlabJson, scratch } from '../support/cli.ts';
import { run } from '../support/run.ts';

/** The starter, outside any package, with one piece of its text replaced. */
function starter(name, before = '', after = '') {
  const file = writeStarter(join(scratch(), name));
  writeFileSync(file, readFileSync(file, 'utf8').replace(before, after));
  return file;
}

const onRelease = 'state.queue.shift();';

test.each(['plain', 'a b.mts', 'a.js', 'é.mjs'])('the starter %s passes with nothing installed', async (name) => {
  const protocol = starter(name);
  expect((await checkProtocol(await loadProtocol(protocol), { entries: 'forever' })).properties).toEqual(allHold);
  expect((await run({ protocol, entries: 3 })).entries).toBe(15);
});

test('new keeps an existing file, and refuses a name that is not one', () => {
  const file = starter('mine', 'arbiter', 'my work');
  expect(() => writeStarter(file)).toThrow('exists already');
  expect(readFileSync(file, 'utf8')).toContain('my work');
  expect(() => writeStarter(join(scratch(), "it's"))).toThrow('letters, digits');
});

test('a protocol may import files beside it', async () => {
  const file = starter('mine.mjs', 'const arbiter = 0;', "import { arbiter } from './roles.ts';");
  writeFileSync(join(file, '../roles.ts'), 'export const arbiter: number = 1;');
  expect((await run({ protocol: file, entries: 1 })).of('send')[0].to).toBe(1);
});

test.each([
  [onRelease, 'state.queue = = 1;', /mine\.ts:40:\d+: Unexpected token/],
  ['receive(', 'recieve(', 'lacks receive; is "recieve" misspelt?'],
  ['export default', 'export const mine =', 'it needs "export default'],
  ["name: 'mine',", "name: 'mine', timer: 5,", 'timer must be a function'],
  ["'mutexlab'", "'mutexlub'", "Cannot find module 'mutexlub'"],
])('a file with "%s" turned into "%s" is bad input', async (before, after, message) => {
  const error = await loadProtocol(starter('mine', before, after)).catch((thrown) => thrown);
  expect([error.name, error.message.includes('\n')]).toEqual(['InputError', false]);
  expect(error.message).toMatch(message);
});

const failedOnRelease = expect.stringContaining('receive handler of n0 failed on {"type":"release"} from n0');

test('a handler that throws is named, with its event and its line', async () => {
  const { text, ending } = await run({ protocol: starter('mine', onRelease, 'state.nothing.here = 1;'), nodes: 2 });
  expect([ending, text]).toEqual(['failed', failedOnRelease]);
  expect(text).toMatch(/Cannot set properties of undefined .* \(line 40\)/);
});

// An object has no time limit on its handlers, which a loaded machine could reach before the limit on sends.
test('a handler that keeps sending is named, with its event', async () => {
  const experiment = await resolveExperiment(settingsOf({ engine: 'sim', protocol: 'central', nodes: 2, seed: 1 }));
  const receive = (state, node, from, message) => {
    while (message.type === 'release') node.broadcast(message);
    experiment.protocol.receive(state, node, from, message);
  };
  const { ending, explanation } = await simulate({ ...experiment, protocol: { ...experiment.protocol, receive } });
  expect([ending, explanation.join('\n')]).toEqual(['failed', failedOnRelease]);
  expect(explanation.join('\n')).toMatch(/keeps sending without end/);
});

test.runIf(full)('what a handler logs stays out of the JSON', async () => {
  const { stderr, json } = await mutexlabJson([
    'check',
    starter('mine', onRelease, `${onRelease} console.log('noise');`),
  ]);
  expect([json.properties, stderr]).toEqual([allHold, expect.stringContaining('noise')]);
});

// Blocking costs the suite no processor time; a busy loop, which is what people write, runs with MUTEXLAB_LONG.
const forEver = long
  ? 'for (;;) try { for (;;); } catch {}'
  : 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);';

test('a handler that never returns is named by every command', async () => {
  const file = starter('mine', onRelease, forEver);
  const commands = [
    ['check', file],
    ['run', '--protocol', file, '--engine', 'process'],
    ...fullOnly(['hunt', file], ['run', '--protocol', file, '--engine', 'sim']),
  ];
  for (const { status, json } of await Promise.all(
    commands.map((command) => mutexlabJson([...command, '--nodes', '2'])),
  )) {
    expect([status, json.properties.exclusion]).toEqual([3, 'unknown']);
    expect(json.explanation.at(-1)).toMatch(
      /receive handler of n0 failed on {"type":"release"} from n\d: it did not return/,
    );
  }
});
