import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { full } from '../support/checking.ts';
import { blocksOf, followPage } from '../support/manual.ts';
import { run } from '../support/run.ts';

test.runIf(full)('the tutorial goes as it says', async () => {
  expect(await followPage('tutorial.md', 'ask-all.ts')).toBe(8);
});

test("the manual's counterexample replays", async () => {
  const scenario = parse(blocksOf('checking.md').find(({ language }) => language === 'yaml').body);
  expect((await run(scenario)).properties).toMatchObject(scenario.expect);
});

test('the page on checking shows real output', async () => {
  expect(await followPage('checking.md')).toBe(2);
});
