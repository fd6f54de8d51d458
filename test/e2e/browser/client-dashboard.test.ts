import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { full } from '../../support/checking.ts';
import { chromiumPath, launchChromium } from '../../support/chromium.mjs';
import { root, scratch } from '../../support/cli.ts';

const client = `export default {
  name: 'idle-client',
  servers: {
    store: { command: ({ port }) => [process.execPath, '-e', \`require('net').createServer().listen(\${port}, '127.0.0.1')\`] },
  },
  connect: async () => ({ acquire: () => new Promise(() => {}), async release() {} }),
};`;

async function addressOfCluster() {
  const cwd = scratch();
  writeFileSync(join(cwd, 'client.mjs'), client);
  const command = [join(root, 'dist/coordinator/cli/main.cjs'), 'up', '--protocol', 'client.mjs', '--nodes', '2'];
  const child = spawn(process.execPath, [...command, '--port', '0'], { cwd, stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    child.kill('SIGINT');
    await exited;
  });
  for await (const line of createInterface(child.stdout)) {
    const address = /http:\S+/.exec(line)?.[0];
    if (address) return address;
  }
  throw new Error('the cluster did not start');
}

test.runIf(full && chromiumPath)("a lock client's dashboard shows its servers, and the faults on them", async () => {
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ reducedMotion: 'reduce' });
  await page.goto(await addressOfCluster());
  const click = (name) => page.getByRole('button', { name, exact: true }).click();
  await page.locator('.server', { hasText: 'store' }).waitFor();
  expect(await page.getByRole('switch').allTextContents()).toEqual(['Automatic load']);

  await click('Partition');
  await page.getByText('cut link').waitFor();
  const linksOfKind = async (kind) => (await page.locator(`.ring .${kind}`).getAttribute('d')).match(/M/g).length;
  expect([await linksOfKind('cut'), await linksOfKind('link')]).toEqual([1, 1]);

  await click('Pause the server');
  await click('Inject');
  await page.locator('.server', { hasText: 'store paused' }).waitFor();
});
