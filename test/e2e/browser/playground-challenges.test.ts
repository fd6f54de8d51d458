import { describe, expect, test } from 'vitest';
import { entryOf, flagsOf, library } from '../../playground/support.ts';
import { full, long, sampled } from '../../support/checking.ts';
import { mutexlabJson } from '../../support/cli.ts';
import { usePlayground } from './playground-support.ts';
import { isSkipped } from './support.ts';

const threads = (order) => [...order].map((thread) => `t${thread}`);
const hop = (from, type) => `deliver from=n${from} to=n${(from + 1) % 3} type=${type}`;

/** For each challenge, its steps or its edit. */
const solutions = [
  threads('010101'),
  threads('0101'),
  (text) => text.replace('locked.load()', 'locked.exchange(1)').replace('locked.store(1);', ''),
  threads('012012'),
  threads('001100001'),
  (text) =>
    text
      .replace('return {', "const turn = memory.word('turn');\nreturn {")
      .replace('while (flag[other].load() === 1', 'turn.store(other);\n$& && turn.load() === other'),
  threads('00001111'),
  ['request node=n1', 'drop from=n1 to=n0 type=request'],
  (text) =>
    text
      .replace('taken: false', '$&, queue: []')
      .replace(
        "if (message.type === 'request'",
        "if (message.type === 'request' && state.taken) state.queue.push(from);\n$&",
      )
      .replace(
        'state.taken = false;',
        "if (state.queue.length > 0) node.send(state.queue.shift(), { type: 'grant' });\nelse $&",
      ),
  ['timer node=n0 name=rest', hop(0, 'pong'), hop(1, 'pong'), hop(2, 'pong'), hop(0, 'pong')],
];

describe.skipIf(isSkipped)('the playground', () => {
  const open = usePlayground();

  test('each challenge is unsolved at its start, and its solution leads to the next', async () => {
    const challenges = library.filter(({ challenge }) => challenge !== undefined);
    expect(challenges.length).toBe(solutions.length);
    const { page, errors, sees, take, type, check, click } = await open();
    const badge = page.getByText('Solved', { exact: false }).and(page.locator('.badge'));
    const solved = sampled(3, solutions);
    for (const [index, solution] of solved.entries()) {
      await sees(`Challenge ${index + 1} of`);
      if (Array.isArray(solution)) await take(...solution.slice(0, -1));
      else expect(Object.values((await check()).properties)).toContain('violated');
      expect(await badge.count(), challenges[index].title).toBe(0);
      if (Array.isArray(solution)) await take(solution.at(-1));
      else {
        await type(solution(challenges[index].file.text));
        await check();
      }
      expect(await badge.count(), challenges[index].title).toBe(1);
      if (index + 1 < solutions.length) await click('Next challenge →');
    }
    await page.reload();
    await expect.poll(() => page.getByRole('button', { name: /, done$/ }).count()).toBe(solved.length);
    expect(errors).toEqual([]);
  });

  test.runIf(full)('a lock that lets nobody in, or code of another kind, solves no challenge', async () => {
    const { page, type, check } = await open('#challenge-3');
    const { text } = entryOf('challenge-3').file;
    for (const code of [text.replace('=== 1', '>= 0'), "export default { name: 'p', create: () => ({ run() {} }) };"]) {
      await type(code);
      await check();
      expect(await page.locator('.challenge.is-solved').count()).toBe(0);
    }
  });

  const some = ['central', 'peterson', 'semaphore-if'];
  const builtIns = library.filter(({ builtIn }) => (long ? builtIn !== undefined : some.includes(builtIn)));
  test.runIf(full).each(builtIns)('$id gets the verdicts and the states of the command', async ({ id, settings }) => {
    const { json } = await mutexlabJson(['check', id, ...flagsOf(settings)]);
    expect(await (await open(`#${id}`)).check()).toEqual({ properties: json.properties, states: json.states });
  });
});
