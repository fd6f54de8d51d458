// What an idle live cluster costs, and the report of a long run.
import { readFileSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { launchChromium } from '../support/chromium.mjs';
import { whileUp } from '../support/up.mjs';
import { bin, inScratch, median, monotonicMs, nodeJson } from './measure.mjs';

const warmUpMs = 10_000;
const idleMs = 20_000;

/** User and system time, which Linux gives in hundredths of a second. */
function cpuMs(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return 10 * (Number(fields[11]) + Number(fields[12]));
}

export async function idle() {
  const rows = [];
  for (const flags of [
    'ricart-agrawala',
    'misra',
    'misra --recovery regroup',
    'misra --latency 0',
    'misra --latency 0 --recovery regroup',
  ]) {
    const ours = await whileUp(`--idle --protocol ${flags}`, async (address, coordinator) => {
      const { nodes } = await nodeJson([bin, 'status', '--cluster', address, '--json']);
      const used = () => nodes.reduce((sum, { pid }) => sum + cpuMs(pid), cpuMs(coordinator));
      await sleep(warmUpMs);
      const before = used();
      await sleep(idleMs);
      return (100 * (used() - before)) / idleMs / nodes.length;
    });
    rows.push({ measure: `idle ${flags}, % of a core per node, the coordinator's share included`, ours, atMost: 2 });
  }
  return rows;
}

export function report(rounds) {
  return inScratch(async (out) => {
    const flags =
      '--engine sim --nodes 16 --entries 2100 --seed 1 --recovery regroup --no-fencing --expect integrity=violated';
    const fault = 'pause node=holder after=20000 for=3s';
    const { messages } = await nodeJson([bin, 'run', ...flags.split(' '), '--fault', fault, '--out', out, '--json']);
    const { report: path } = await nodeJson([bin, 'report', out, '--json']);
    const browser = await launchChromium();
    const seconds = [];
    try {
      while (seconds.length < rounds) {
        const page = await browser.newPage();
        const startMs = monotonicMs();
        await page.goto(pathToFileURL(path).href);
        await page.getByRole('button', { name: /the violation.* to /, pressed: true }).waitFor();
        await page.evaluate(() => new Promise(requestAnimationFrame));
        seconds.push((monotonicMs() - startMs) / 1000);
        await page.close();
      }
    } finally {
      await browser.close();
    }
    const name = `report of ${messages.total.toLocaleString('en-US')} messages`;
    return [
      { measure: `${name}, MB`, ours: statSync(path).size / 1e6, atMost: 10 },
      { measure: `${name}, seconds until it is drawn`, ours: median(seconds), atMost: 3 },
    ];
  });
}
