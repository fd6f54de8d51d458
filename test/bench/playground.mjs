// Measures the playground: its size, the time until it offers a step, and its checker's CPU time against Node's.
import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { launchChromium } from '../support/chromium.mjs';

const address = new URL('../../dist/page/playground.html', import.meta.url);
const checker = new URL('../../dist/coordinator/check/dispatch/check-target.js', import.meta.url);
const loader = new URL('../../dist/coordinator/scenario/check-target.js', import.meta.url);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

const browser = await launchChromium();
const session = await browser.newBrowserCDPSession();

/** The CPU time of all of the browser's processes, in seconds. */
async function browserSeconds() {
  const { processInfo } = await session.send('SystemInfo.getProcessInfo');
  return processInfo.reduce((sum, { cpuTime }) => sum + cpuTime, 0);
}

/** The browser goes on working after it has opened a tab, and that is not the page's cost. */
async function secondsOnceIdle() {
  for (let last = 0; ; await setTimeout(700)) {
    const now = await browserSeconds();
    if (now - last < 0.03) return now;
    last = now;
  }
}

function nodeSeconds(name) {
  const program = `
    const target = await (await import('${loader}')).loadCheckTarget('${name}');
    const { checkTarget } = await import('${checker}');
    const before = process.cpuUsage();
    await checkTarget(target, {});
    const { user, system } = process.cpuUsage(before);
    console.log((user + system) / 1e6);`;
  return Number(execFileSync(process.execPath, ['--input-type=module', '-e', program]));
}

async function open(fragment) {
  const page = await browser.newPage();
  page.setDefaultTimeout(300_000);
  await page.addInitScript(() => {
    new MutationObserver(() => {
      if (document.querySelector('[data-step]')) window.readyMs ??= performance.now();
    }).observe(document, { childList: true, subtree: true });
  });
  const before = await secondsOnceIdle();
  await page.goto(address + fragment);
  await page.locator('[data-step]').first().waitFor();
  return { page, seconds: (await browserSeconds()) - before };
}

console.log(`size: ${statSync(address).size} bytes`);
const [starts, startCosts] = [[], []];
for (let round = 0; round < 3; round++) {
  const { page, seconds } = await open('');
  startCosts.push(seconds);
  starts.push(Math.round(await page.evaluate(() => window.readyMs)));
  await page.close();
}
console.log(`first step offered after ${median(starts)} ms (${starts.join(', ')})`);
console.log(`the start takes ${median(startCosts).toFixed(2)} s of CPU`);

for (const name of process.argv.length > 2 ? process.argv.slice(2) : ['semaphore', 'misra']) {
  const { page } = await open(`#${name}`);
  const before = await secondsOnceIdle();
  await page.getByRole('button', { name: 'Check', exact: true }).click();
  const summary = await page.getByText('The checker went through').textContent();
  const inBrowser = (await browserSeconds()) - before;
  await page.close();
  const inNode = nodeSeconds(name);
  const times = `${inBrowser.toFixed(2)} s of CPU in the browser, ${inNode.toFixed(2)} s under Node`;
  console.log(`${name}: ${/[\d,]+ states/.exec(summary)}, ${times}, speed ${(inNode / inBrowser).toFixed(2)}`);
}
await browser.close();
