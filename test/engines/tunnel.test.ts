import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

const moduleAt = (path) => JSON.stringify(new URL(`../../dist/${path}.js`, import.meta.url));

test.runIf(process.platform !== 'win32')('a relay that dies at once does not crash the coordinator', async () => {
  const script = `
    import { createServer } from 'node:http';
    import { ending, startDetached } from ${moduleAt('coordinator/engines/compose/docker')};
    import { serveThrough } from ${moduleAt('coordinator/engines/compose/tunnel')};
    import { anyIsAlive } from ${moduleAt('node/process/process-tree')};
    for (let round = 0; round < 3; round++) {
      const relay = startDetached(['sh', '-c', 'exit 9']);
      // The event loop must not learn of its end before the tunnel writes to it.
      while (anyIsAlive([relay.pid]));
      serveThrough(relay, createServer());
      await ending(relay, 'the link broke').catch(({ message }) => console.log(message));
      await new Promise((resolve) => setTimeout(resolve));
    }`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '--eval', script]);
  expect(stdout).toBe('the link broke: it ended with status 9\n'.repeat(3));
});
