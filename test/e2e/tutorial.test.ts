import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { mutexlab, root, scratch } from '../support/cli.ts';
import { run } from '../support/run.ts';

function blocksOf(page) {
  const text = readFileSync(join(root, 'docs', page), 'utf8');
  return [...text.matchAll(/^```(\w+)\n(.*?)^```/gms)].map(([, language, body]) => ({ language, body }));
}

/** Runs each command of a console block, and looks for each line that it shows. Gives the number of commands. */
async function followSessions(body, cwd) {
  const sessions = body.split(/^\$ mutexlab /m).slice(1);
  for (const session of sessions) {
    const [command, ...shown] = session.trimEnd().split('\n');
    const { stdout } = await mutexlab(command.split(' '), { cwd });
    for (const line of shown) expect(stdout, command).toContain(line.replace('…', ''));
  }
  return sessions.length;
}

test('the tutorial goes as it says', async () => {
  const cwd = scratch();
  const file = join(cwd, 'ask-all.ts');
  let commands = 0;
  for (const { language, body } of blocksOf('tutorial.md')) {
    if (language === 'ts') writeFileSync(file, body);
    else if (language === 'diff') {
      const [before, after] = [/^\+.*\n/gm, /^-.*\n/gm].map((other) => body.replace(other, '').replace(/^./gm, ''));
      const source = readFileSync(file, 'utf8');
      expect(source).toContain(before);
      writeFileSync(file, source.replace(before, after));
    } else {
      commands += await followSessions(body, cwd);
    }
  }
  expect(commands).toBe(8);
});

test("the manual's counterexample replays", async () => {
  const scenario = parse(blocksOf('checking.md').find(({ language }) => language === 'yaml').body);
  expect((await run(scenario)).properties).toMatchObject(scenario.expect);
});

test('the page on checking shows real output', async () => {
  const blocks = blocksOf('checking.md').filter(({ language }) => language === 'console');
  expect(await followSessions(blocks.map(({ body }) => body).join(''), scratch())).toBe(2);
});
