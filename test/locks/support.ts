import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, scratch } from '../support/cli.ts';
import { run } from '../support/run.ts';

export const sessionLock = join(root, 'test/locks/fixtures/client.mjs');

/** Writes a client whose default export is this expression, in which `lockClient` is the fixture's. */
export function clientFile(expression) {
  const file = join(scratch(), 'client.mjs');
  writeFileSync(file, `import { lockClient } from ${JSON.stringify(sessionLock)};\nexport default ${expression};\n`);
  return file;
}

export function runClient(protocol, scenario = {}) {
  return run({ protocol, engine: 'process', nodes: 2, entries: 5, ...scenario });
}

/** What the fixture's server has printed at each of its starts. */
export function startsOf(out) {
  return readFileSync(join(out, 'server-hub.log'), 'utf8').trim().split('\n').map(JSON.parse);
}
