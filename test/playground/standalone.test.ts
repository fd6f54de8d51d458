import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { standaloneSource } from '../../dist/coordinator/web/playground/build/standalone.js';
import { scratch } from '../support/cli.ts';

const main = "import { twice } from './helper.ts';\n\nexport default twice(2);\n";
const helper = 'const factor = 2;\n\nexport function twice(n: number): number {\n  return factor * n;\n}\n';

function sourceOf(mainText, helperText) {
  const folder = scratch();
  writeFileSync(join(folder, 'main.ts'), mainText);
  writeFileSync(join(folder, 'helper.ts'), helperText);
  return standaloneSource(join(folder, 'main.ts'));
}

test('a source gets the declarations that it needs, and no others', () => {
  expect(sourceOf(main, `${helper}\nexport const unused = 1;\n`)).toBe(
    `// From helper.ts:\n${helper.replace('export ', '')}\nexport default twice(2);\n`,
  );
});

test.each([
  ['an import in double quotes', main.replaceAll("'", '"'), helper, 'it still imports ./helper.ts'],
  ['a declaration of another kind', main, helper.replace('const', 'let'), 'the declaration of factor was not copied'],
  ['a body without indentation', main, helper.replace('  return', 'n++;\nreturn'), 'Unexpected token'],
  ['a name that both files declare', `${main}const factor = 3;\n`, helper, "'factor' has already been declared"],
])('%s fails the build, which names the file', (_, mainText, helperText, reason) => {
  expect(() => sourceOf(mainText, helperText)).toThrow(new RegExp(`one file of .*main.ts: .*${reason}`));
});
