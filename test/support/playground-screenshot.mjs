// Makes docs/playground.png: node test/support/playground-screenshot.mjs, after a build.
import { fileURLToPath } from 'node:url';
import { launchChromium } from './chromium.mjs';

const browser = await launchChromium();
const page = await browser.newPage({ viewport: { width: 1366, height: 860 } });
await page.goto(`${new URL('../../dist/page/playground.html', import.meta.url)}#peterson-swapped`);
await page.getByRole('button', { name: 'Check', exact: true }).click();
await page.getByRole('button', { name: 'Step through it' }).click();
await page.getByText('exclusion violated').waitFor();
await page.locator('.actor.is-inside').first().waitFor();
await page.evaluate(() => document.activeElement.blur());
await page.mouse.move(0, 0);
await page.screenshot({ path: fileURLToPath(new URL('../../docs/playground.png', import.meta.url)), fullPage: true });
await browser.close();
