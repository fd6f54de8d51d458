import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { writeReport } from '../../../dist/coordinator/web/static-report/report.js';
import { protocolFile } from '../../compare/support.ts';
import { full } from '../../support/checking.ts';
import { mutexlab, scratch } from '../../support/cli.ts';
import { eventually, live } from '../../support/live.ts';
import { fixture, run } from '../../support/run.ts';
import { isSkipped, useProfiles } from './support.ts';

describe.skipIf(isSkipped)('in Chromium', () => {
  const newProfile = useProfiles();

  async function open(address, options = {}) {
    const page = await (await newProfile({ reducedMotion: 'reduce', ...options })).newPage();
    const [errors, requests] = [[], []];
    page.on('console', (message) => errors.push(message.text()));
    page.on('pageerror', (error) => errors.push(error.message));
    page.on('request', (request) => requests.push(request.url()));
    await page.goto(address);
    const click = (name, role = 'button') => page.getByRole(role, { name, exact: true }).click();
    const sees = (text) => page.getByText(text).first().waitFor();
    const overflow = () => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
    return { page, errors, requests, click, sees, overflow };
  }

  async function openReport(folder, options = {}) {
    const address = pathToFileURL((await writeReport(folder)).path).href;
    const opened = await open(address, options);
    const expectQuiet = () => expect([opened.errors, opened.requests]).toEqual([[], [address]]);
    return { ...opened, expectQuiet };
  }

  /** The file that the download button of that card gives. */
  async function downloaded(page, card) {
    const button = page.getByRole('region', { name: card }).getByRole('button', { name: 'Download SVG' });
    const [download] = await Promise.all([page.waitForEvent('download'), button.click()]);
    return readFileSync(await download.path(), 'utf8');
  }

  /** How many pixels of the diagram have the colour of that CSS variable. */
  function pixelsOf(page, variable) {
    return page.evaluate((name) => {
      const colour = getComputedStyle(document.body).getPropertyValue(name).trim();
      const [red, green, blue] = colour.match(/\w\w/g).map((pair) => Number.parseInt(pair, 16));
      const canvas = document.querySelector('canvas');
      const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext('2d');
      copy.drawImage(canvas, 0, 0);
      const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
      return data.filter(
        (value, at) => at % 4 === 0 && value === red && data[at + 1] === green && data[at + 2] === blue,
      ).length;
    }, variable);
  }

  test("dropping Misra's ping shows its regeneration, and can be saved as a scenario", async () => {
    const { address, result } = await live({ protocol: 'misra', hold: '50ms', latency: '20ms' }, { automatic: true });
    const { page, errors, requests, click, sees } = await open(address);
    await sees('no stall');
    expect(await pixelsOf(page, '--star')).toBe(0);
    // To about a minute, so that the star does not scroll away before a busy machine has looked.
    for (const key of '---') await page.keyboard.press(key);
    await click('Drop the next ping');
    await sees(/n\d regenerates ping/);
    await sees('1 token regenerated');
    await eventually(() => pixelsOf(page, '--star')).toBeGreaterThan(20);
    expect((await result()).faults).toEqual([{ fault: 'drop type=ping count=1', fired: 1 }]);

    const [download] = await Promise.all([page.waitForEvent('download'), click('Save as scenario')]);
    expect(readFileSync(await download.path(), 'utf8')).toMatch(/drop type=ping count=1 at=\d+m?s\n/);
    expect(errors).toEqual([]);
    expect(new Set(requests.map((url) => new URL(url).origin))).toEqual(new Set([new URL(address).origin]));
  });

  test.runIf(full)('crashing a node shows the stall, explained', async () => {
    const { page, errors, click, sees } = await open((await live({})).address);
    await click('n1, idle');
    await click('Crash');
    await page.getByLabel('n1, dead').waitFor();
    await click('n2, idle');
    await click('Ask for the lock');
    await sees('progress violated');
    await sees(/n2 waits for a reply from n1, which was killed at .* by fault 1\./);
    await click('Heal all');
    await page.getByLabel('n1, idle').waitFor();
    expect(errors).toEqual([]);
  });

  test.runIf(full)('the keyboard steps through a held entry; pause, partition and a bad fault are shown', async () => {
    const { address, result } = await live({ protocol: 'suzuki-kasami' });
    const { page, click, sees, overflow } = await open(address, { viewport: { width: 400, height: 800 } });
    await page.getByLabel('n0, idle, holds token').waitFor();
    await page.keyboard.press('h');
    await sees('0 held');
    await page.getByLabel('n2, idle').press('Enter');
    await page.keyboard.press('a');
    await sees('2 held');
    await page.keyboard.press('n');
    await click('token n0 → n2');
    await page.getByLabel('n2, idle, holds token').waitFor();
    await sees('thread 0: idle, 1 entry');
    await page.getByRole('row', { name: /served \[ 0, 0, 1 \]/ }).waitFor();

    await click('Pause');
    await page.getByLabel('n2, paused').waitFor();
    await click('Resume');
    await click('Partition');
    await sees('cut link');
    expect((await result()).cuts).toHaveLength(4);
    await page.getByLabel('A fault').fill('crsh node=n1');
    await click('Inject');
    await sees(/did you mean "?crash/i);
    expect(await overflow()).toBe(0);
  });

  test.runIf(full)("the fault form injects a clock jump, which the diagram shows beside a lease's bars", async () => {
    const { address, result } = await live({ protocol: 'lease', hold: '20ms', think: '200ms' }, { automatic: true });
    const { page, errors, click, sees } = await open(address);
    await sees('no stall');
    for (const key of '---') await page.keyboard.press(key);
    await click('Time');
    await click('Clock jump');
    await click('Inject');
    await sees("n0's clock jumps ahead by 2.00 s");
    await eventually(() => downloaded(page, 'Space and time')).toMatch(/class="lease".*class="clock"/s);
    expect([(await result()).faults, errors]).toEqual([[{ fault: 'clock node=n0 jump=2s', fired: 1 }], []]);
  });

  test.runIf(full)('a message type that would read as more of a fault gets no button', async () => {
    const { address } = await live({ protocol: protocolFile({ type: 'ask rate=0' }), nodes: 2 }, { automatic: true });
    const { page } = await open(address);
    await page.getByLabel('Drop the next go').waitFor();
    await page.getByRole('rowheader', { name: 'ask rate=0' }).waitFor();
    expect(await page.getByLabel('Drop the next ask').count()).toBe(0);
  });

  test.runIf(full)('without its token the page says what is missing', async () => {
    const { sees } = await open(new URL((await live({ nodes: 1 })).address).origin);
    await sees('the token is missing or wrong');
  });

  test('a saved report opens offline at the violation, and steps, zooms and turns dark', async () => {
    const out = scratch();
    const { explanation } = await run({ protocol: fixture('protocols/greedy.mjs'), nodes: 3 }, { out });
    const { page, click, sees, expectQuiet } = await openReport(out, { offline: true });
    await sees('exclusion violated');
    await sees(explanation[0]);
    const current = () => page.locator('[aria-current=step]').innerText();
    const picture = () => page.locator('canvas').evaluate((canvas) => canvas.toDataURL());
    const [opening, first] = [await current(), await picture()];
    expect(opening).toMatch(/n1 enters with fence 1/);
    expect(await pixelsOf(page, '--inside-bar')).toBeGreaterThan(100);
    await page.keyboard.press('ArrowRight');
    await eventually(current).not.toBe(opening);
    await click('Go to the violation');
    await eventually(picture).toBe(first);
    await click('Zoom in');
    await eventually(picture).not.toBe(first);
    const svg = await downloaded(page, 'Space and time');
    const textsIn = (text) =>
      [...new DOMParser().parseFromString(text, 'image/svg+xml').querySelectorAll('svg > g > text')].map(
        (element) => element.textContent,
      );
    expect(await page.evaluate(textsIn, svg)).toEqual(expect.arrayContaining(['n0', 'violation']));
    expect(await downloaded(page, 'Waits')).toContain('wait in ms');
    await click('Switch to the dark theme');
    await eventually(() => pixelsOf(page, '--inside-bar')).toBeGreaterThan(100);
    expectQuiet();
  });

  test.runIf(full)('a long report names its windows, and each can be opened', async () => {
    const out = scratch();
    await run({ nodes: 16, faults: ['crash node=holder after=500'] }, { out });
    const { page, sees, overflow, expectQuiet } = await openReport(out, { viewport: { width: 400, height: 800 } });
    await sees(/This report keeps [\d,]+ of [\d,]+ events/);
    await page.getByRole('button', { name: /the stall.* to /, pressed: true }).waitFor();
    await page.getByRole('button', { name: /^the start/ }).click();
    await sees('n0 starts');
    expect(await overflow()).toBe(0);
    expectQuiet();
  });

  test.runIf(full)("names and notes from a user's file stay text, live and saved", async () => {
    const { address, session, out } = await live(
      { protocol: fixture('protocols/markup.mjs'), nodes: 2 },
      { automatic: true },
    );
    const expectText = async ({ page, sees, errors }) => {
      await sees('name </script><img src=x onerror=alert(1)><!--');
      await sees('<i>token</i>');
      expect([await page.locator('img, i').count(), errors]).toEqual([0, []]);
    };
    const dashboard = await open(address);
    await dashboard.sees('notes: note </script><img');
    await expectText(dashboard);
    session.stop();
    await session.result;
    await expectText(await openReport(out));
  });

  test.runIf(full)("a thread counterexample has a lane for each thread, and each step's variables", async () => {
    const { cwd } = await mutexlab(['check', 'test-then-flag', '--out', 'found']);
    const { page, sees, expectQuiet } = await openReport(join(cwd, 'found'));
    await sees('exclusion violated');
    expect(await page.locator('thead th').allInnerTexts()).toEqual(['step', 't0', 't1', 'flag[0]', 'flag[1]']);
    const last = page.locator('[aria-current=step]');
    expect([await last.locator('.is-inside').count(), await last.locator('.value').allInnerTexts()]).toEqual([
      2,
      ['1', '1'],
    ]);
    expectQuiet();
  });

  test.runIf(full)(
    'a comparison draws each formula under its measured line, and hides no row of its tables',
    async () => {
      const { cwd } = await mutexlab(
        'compare --protocols ricart-agrawala,lamport --nodes 3,5,9 --entries 3 --out grid'.split(' '),
      );
      const { page, sees, expectQuiet } = await openReport(join(cwd, 'grid'), {
        viewport: { width: 900, height: 200 },
      });
      await sees('6 runs with every property holding');
      const paths = (kind) =>
        page
          .getByLabel('messages per entry against nodes, N')
          .locator(kind)
          .evaluateAll((all) => all.map((path) => path.getAttribute('d')));
      const measured = await paths('.measured');
      expect(measured).toEqual([expect.stringMatching(/^M.+L.+L/), expect.stringMatching(/^M.+L.+L/)]);
      expect(await paths('.formula')).toEqual(measured);
      await page.getByLabel('entries per simulated second against nodes, N').waitFor();
      await sees('Fewest messages per entry: ricart-agrawala at 3 to 9 nodes (4 to 16).');
      const exported = await mutexlab(['export', 'grid', '--format', 'svg', '--figure', 'wait'], { cwd });
      expect(await downloaded(page, 'Wait for the lock')).toBe(exported.stdout);
      expect(await page.getByRole('button', { name: 'Download SVG' }).count()).toBe(4);
      const hidden = (boxes) => boxes.map((box) => box.scrollHeight - box.clientHeight);
      expect(await page.locator('.scrolls').evaluateAll(hidden)).toEqual([0, 0]);
      expectQuiet();
    },
  );
});
