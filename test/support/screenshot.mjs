// Makes docs/dashboard.png: node test/support/screenshot.mjs, after a build.
import { fileURLToPath } from 'node:url';
import { launchChromium } from './chromium.mjs';
import { whileUp } from './up.mjs';

const browser = await launchChromium();
const page = await browser.newPage({ viewport: { width: 1280, height: 860 } });
await whileUp('--protocol misra --seed 1', async (address) => {
  const entries = (count) => page.locator('dd').first().getByText(String(count), { exact: true }).waitFor();
  await page.goto(address);
  await entries(7);
  await page.getByLabel('Drop the next ping').click();
  await page.getByLabel(/^n3,/).click();
  await entries(12);
  await page.locator('.node.inside').waitFor();
  await page.screenshot({ path: fileURLToPath(new URL('../../docs/dashboard.png', import.meta.url)) });
}).finally(() => browser.close());
