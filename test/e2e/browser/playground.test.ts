import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { library } from '../../playground/support.ts';
import { full } from '../../support/checking.ts';
import { mutexlab, mutexlabJson, scratch } from '../../support/cli.ts';
import { usePlayground } from './playground-support.ts';
import { isSkipped } from './support.ts';

const sourceOf = (id) => library.find((entry) => entry.id === id).file.text;
const swap = (text) => text.replace(/( +flag\[me\]\.store\(1\);\n)( +turn\.store\(other\);\n)/, '$2$1');
const endless = (body) =>
  `export default { name: 'endless', init: () => ({}), request() { ${body} }, release() {}, receive() {} };`;

test('the command writes one file of under 2 MB, and names a place that it cannot write to', async () => {
  const { status, stdout, cwd } = await mutexlab(['playground', '--out', 'site/index.html']);
  expect([status, stdout.trim().endsWith(join('site', 'index.html'))]).toEqual([0, true]);
  expect(statSync(stdout.trim()).size).toBeLessThan(2_000_000);
  const refused = await mutexlab(['playground', '--out', 'site'], { cwd });
  expect([refused.status, refused.stderr]).toEqual([2, expect.stringContaining('cannot write site')]);
});

describe.skipIf(isSkipped)('the playground, from a file and with the network off', () => {
  const open = usePlayground();

  test("an edit of Peterson's lock gets a counterexample, survives a reload, and is a file for the command", async () => {
    const written = (await mutexlab(['playground'])).stdout.trim();
    const { page, errors, requests, check, type, click, sees, save, take } = await open(
      `${pathToFileURL(written)}#peterson`,
    );
    expect((await check()).properties.exclusion).toBe('holds');
    await type(swap(sourceOf('peterson')));
    await sees('The code has changed');
    await page.reload();
    const result = await check();
    expect(result.properties.exclusion).toBe('violated');
    const file = await save('Save code', scratch());
    expect((await mutexlabJson(['check', file])).json).toMatchObject(result);

    await page.getByRole('button', { name: 'Step through it' }).first().click();
    await sees('t0 and t1 are inside together');
    await click('← Undo');
    await take();
    expect(await page.locator('.actor.is-inside').count()).toBe(1);
    expect(await page.locator('.cm-line.is-current').allTextContents()).toContainEqual(
      expect.stringContaining('.load()'),
    );
    expect([errors, requests]).toEqual([[], []]);
  });

  test.runIf(full)('single-flag can be broken with the keyboard alone, and the command replays the steps', async () => {
    const { page, settled, sees, save } = await open('#single-flag');
    const press = async (thread) => {
      while ((await page.evaluate(() => document.activeElement.dataset.step)) !== thread)
        await page.keyboard.press('Shift+Tab');
      await page.keyboard.press('Enter');
      await settled();
    };
    await settled();
    for (const thread of ['t1', 't1', 't0', 't0', 't0', 't1']) await press(thread);
    await sees('t0 and t1 are inside together after 6 steps');
    const { status, json } = await mutexlabJson(['run', await save('Save steps', scratch())]);
    expect([status, json.properties.exclusion, json.steps.length]).toEqual([0, 'violated', 6]);
  });

  test.runIf(full)('undo, redo and branches keep every run, and the checker goes on from any of them', async () => {
    const { page, take, click, sees, region } = await open('#single-flag');
    const memory = async () => {
      await take();
      return region('Shared memory').getByRole('listitem').textContent();
    };
    await take('t0', 't0', 't0');
    expect(await memory()).toBe('locked = 1');
    await click('← Undo');
    expect(await memory()).toBe('locked = 0');
    await page.keyboard.press('ArrowRight');
    expect(await memory()).toBe('locked = 1');
    await click('← Undo');
    await take('t1', 't1');
    expect(await memory()).toBe('locked = 0');
    await click('Find a violation from here');
    await sees('inside together after 6 steps');
    await click('Branch 1: 3 steps');
    expect(await memory()).toBe('locked = 1');
    expect(await page.locator('.actor.is-inside h3').allTextContents()).toEqual(['Thread t0 inside']);
  });

  test.runIf(full)('steps through an edited protocol replay on real processes', async () => {
    const { page, errors, type, take, sees, save, region } = await open('#central');
    await type(sourceOf('central').replace(" && state.phase === 'waiting'", '').replace(' && queue[0] === from', ''));
    await take('request node=n1', 'deliver from=n1 to=n0 type=request');
    expect(await region('Messages in flight').getByRole('listitem').allTextContents()).toEqual(['n0 → n1: grant']);
    expect(await region('n0').textContent()).toContain('queue = [1]');
    expect(await page.locator('.cm-line.is-current').last().textContent()).toContain(
      "node.send(from, { type: 'grant' })",
    );
    await page.getByRole('img', { name: 'Space-time diagram' }).waitFor();
    await take('drop from=n0 to=n1 type=grant');
    await sees('n1 waits for ever');
    const folder = scratch();
    await save('Save code', folder);
    const { status, json } = await mutexlabJson(['run', await save('Save steps', folder), '--engine', 'process']);
    expect([status, json.scenario.engine, json.properties.progress, errors]).toEqual([0, 'process', 'violated', []]);
  });

  test.runIf(full)('a link opens in a fresh profile, and its code runs only after the user agrees', async () => {
    const author = await open('#peterson');
    await author.type(`// <b>Zoë</b> </script>\n${swap(sourceOf('peterson'))}`);
    await author.take('t0', 't0', 't1');
    await author.click('Share');
    const link = await author.page.getByLabel('Link', { exact: true }).inputValue();

    const { page, sees, click, take, region, requests } = await open(link);
    await sees('// <b>Zoë</b> </script>');
    await page.keyboard.press('Control+Enter');
    expect([page.frames().length, await page.evaluate(() => localStorage.length)]).toEqual([1, 0]);
    await click('Run this code');
    await take();
    expect(await region('Steps so far').textContent()).toMatch(/t0 asks.*t0 writes turn = 1.*t1 asks/);
    expect(requests).toEqual([]);
    await (await open(link.slice(0, -20))).sees('This link is damaged');
  });

  test('code can reach neither a server, nor the page, nor its storage', async () => {
    const paths = [];
    const server = createServer((request, response) => {
      paths.push(request.url);
      response.setHeader('content-type', 'text/html').end(readFileSync(written));
    });
    const written = (await mutexlab(['playground'])).stdout.trim();
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    onTestFinished(() => void server.close());
    const address = `http://127.0.0.1:${server.address().port}`;
    const { type, sees } = await open(`${address}/#central`, { offline: false });
    await type(`
      const attempts = [
        () => fetch('${address}/fetch', { mode: 'no-cors' }),
        () => importScripts('${address}/script'),
        () => indexedDB.open('any'),
        () => localStorage.length,
        () => parent.document,
      ];
      const outcomes = await Promise.allSettled(attempts.map(async (attempt) => attempt()));
      throw new Error(outcomes.map(({ status }) => status[0] + status[1]).join('') + ' in ' + origin);
      export default {};`);
    await sees('rerererere in null');
    expect(paths).toEqual(['/']);
  });

  test.runIf(full)('an endless loop can be stopped, and a long search gives its result so far', async () => {
    const { page, type, click, sees, choose, check } = await open('#ricart-agrawala');
    await choose('Rounds each', 'forever');
    await click('Check');
    await sees(/Checking… [\d,]+ states/);
    await click('Stop');
    await sees(/The search was interrupted|Stopped/);
    await choose('Open', 'central');
    await type(endless('for (;;);'));
    for (const action of ['Be the scheduler', 'Check', 'Simulate']) {
      await click(action);
      await click('Stop');
      await sees('look for an endless loop');
    }
    await click('Restore the original');
    expect((await check()).properties.exclusion).toBe('holds');
    await expect.poll(() => page.frames().length).toBe(3);
  });

  test.runIf(full)('errors appear at their line', async () => {
    const { page, type } = await open('#central');
    const marked = (text) => page.locator('.cm-line.has-error', { hasText: text }).waitFor();
    await type(sourceOf('central').replace('const arbiter = 0;', 'const arbiter = ;'));
    await marked('const arbiter = ;');
    await type(sourceOf('central').replace("state.phase = 'waiting';", 'state.missing.member = 1;'));
    await marked('state.missing.member');
    await type(`\nimport fs from 'node:fs';\nexport default fs;`);
    await marked('node:fs');
    await type(sourceOf('peterson').replace('turn.store(other)', 'turn.stor(other)'));
    await page.locator('[data-step=t0]').click();
    await marked('turn.stor(');
  });

  test.runIf(full)('a simulation gives the result of the command, and fits a tablet in the dark', async () => {
    const options = { viewport: { width: 768, height: 1024 }, colorScheme: 'dark' };
    const { page, errors, click, sees, region, choose } = await open('#ricart-agrawala', options);
    await click('Simulate');
    await page.getByLabel('Faults to inject').fill('drop type=reply count=1 after=5');
    await page.keyboard.press('Enter');
    await sees('progress violated');
    const flags = '--engine sim --nodes 3 --entries 10 --seed 1 --fault'.split(' ');
    const { json } = await mutexlabJson(['run', ...flags, 'drop type=reply count=1 after=5']);
    expect(await region('Verdict').locator('.why li').allTextContents()).toEqual(json.explanation);
    expect(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth)).toBe(0);
    await choose('Open', 'single-flag');
    await click('Simulate');
    await sees('inside together');
    expect(errors).toEqual([]);
  });

  test.runIf(full)('a file from disk opens, also in UTF-16', async () => {
    const { page, check, sees } = await open();
    const path = join(scratch(), 'my lock.ts');
    writeFileSync(path, `\ufeff${sourceOf('single-flag').replaceAll('\n', '\r\n')}`, 'utf16le');
    await page.locator('input[type=file]').setInputFiles(path);
    await sees('test one shared flag');
    expect((await check()).properties.exclusion).toBe('violated');
  });
});
