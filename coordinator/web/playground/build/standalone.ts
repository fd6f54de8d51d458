// Makes one file of a built-in algorithm's source, by copying in the declarations that it imports. A user can then save
// that file anywhere. It reads the text as the formatter leaves it: each top-level statement, and nothing else, begins in
// the first column. The result is then parsed, so a source in another layout fails the build.
import { readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { parseModule, toJavaScript } from '../../../../node/user-code/core/parse.ts';
import { messageOf } from '../../../../shared/util/errors.ts';

interface Statement {
  /** The names that it declares, or "default". */
  names: string[];
  /** With the comment above it. */
  text: string;
}

interface ImportedName {
  local: string;
  exported: string;
  specifier: string;
  isType: boolean;
}

const importPattern = /^import (type )?([^;]+?) from '([^']+)';\n/gm;
const declaration = /^(?:export )?(?:(default)|const \[(.+?)\]|(?:const|function|class|interface|type) (\w+))/m;
/** The package exports these under the same names. */
const publicNames = ['defineProtocol', 'Port', 'Protocol'];

export function standaloneSource(path: string): string {
  try {
    const text = withImportsCopied(path);
    assertStandalone(text);
    return text;
  } catch (error) {
    const rule = 'It and its imports must be formatted ("npm run format"), and use only plain declarations';
    throw new Error(`the playground cannot make one file of ${path}: ${messageOf(error)}. ${rule}.`, { cause: error });
  }
}

/** The parser itself refuses a name that is declared twice, and a statement that was cut in two. */
function assertStandalone(text: string): void {
  const name = 'copy.mts';
  const { ast, scopes } = parseModule(name, toJavaScript(name, text));
  for (const statement of ast.body) {
    const from = 'source' in statement ? statement.source?.value : undefined;
    if (from !== undefined && from !== 'mutexlab') throw new Error(`it still imports ${from}`);
  }
  for (const { identifier } of scopes.globalScope?.through ?? []) {
    if (!(identifier.name in globalThis)) throw new Error(`the declaration of ${identifier.name} was not copied`);
  }
}

function withImportsCopied(path: string): string {
  const imports = new Map<string, Set<string>>();
  const copied: string[] = [];

  function copyImports(file: string, code: string): void {
    for (const { local, exported, specifier, isType } of importsOf(read(file))) {
      if (!mentions(code, local)) continue;
      const isPublic = publicNames.includes(exported);
      // A type of the machinery would bring much text with it, and the loader ignores an import of types.
      if (isPublic || (isType && !specifier.startsWith('./'))) {
        const from = isPublic ? 'mutexlab' : specifier;
        imports.set(from, (imports.get(from) ?? new Set()).add(isType ? `type ${local}` : local));
      } else copy(join(dirname(file), specifier), exported, local);
    }
  }

  const seen = new Set<string>();
  function copy(file: string, name: string, local = name): void {
    const statements = statementsOf(read(file));
    const text = statements.find((statement) => statement.names.includes(name))?.text;
    if (text === undefined) throw new Error(`${file} does not declare ${name}`);
    if (seen.has(text)) return;
    seen.add(text);
    copyImports(file, text);
    for (const other of statements.flatMap(({ names }) => names)) {
      if (other !== 'default' && mentions(text, other)) copy(file, other);
    }
    const plain = text.replace(/^export default /m, `const ${local} = `).replace(/^export /m, '');
    copied.push(`// From ${basename(file)}:\n${plain.trim()}`);
  }

  const source = read(path);
  const start = Math.max(0, source.search(importPattern));
  const body = source.slice(start).replace(importPattern, '').trim();
  copyImports(path, body);
  const lines = [...imports].map(([from, names]) => importLine([...names], from));
  const helpers = copied.map((text, index, all) => {
    const [origin] = text.split('\n');
    return all[index - 1]?.startsWith(origin) ? text.slice(origin.length + 1) : text;
  });
  const parts = [source.slice(0, start) + lines.join('\n'), ...helpers, body];
  return `${parts.join('\n\n').trim()}\n`;
}

function read(path: string): string {
  return readFileSync(path, 'utf8').replaceAll('\r\n', '\n');
}

function importLine(names: string[], from: string): string {
  const areTypes = names.every((name) => name.startsWith('type '));
  const list = (areTypes ? names.map((name) => name.slice('type '.length)) : names).join(', ');
  return `import ${areTypes ? 'type ' : ''}{ ${list} } from '${from}';`;
}

function importsOf(source: string): ImportedName[] {
  return [...source.matchAll(importPattern)].flatMap(([, allTypes, clause, specifier]) => {
    const [, main, list = ''] = /^(\w+)?,? ?(?:\{(.*)\})?$/s.exec(clause) ?? [];
    const items = [...(main ? [`default as ${main}`] : []), ...list.split(',').map((item) => item.trim())];
    return items.filter(Boolean).map((item) => {
      const [, type, exported, local = exported] = /^(type )?(\w+)(?: as (\w+))?$/.exec(item) ?? [];
      return { local, exported, specifier, isType: Boolean(allTypes ?? type) };
    });
  });
}

function statementsOf(source: string): Statement[] {
  const body = source.replace(/^(?:\/\/.*\n)+/, '').replace(importPattern, '');
  return body.split(/(?<=^(?:\S.*[;}]|\}|.*;)\n)\n*(?=[a-z/])/m).map((text) => {
    const [, isDefault, list, name] = declaration.exec(text) ?? [];
    return { names: (isDefault ?? list ?? name)?.split(', ') ?? [], text };
  });
}

function mentions(code: string, name: string): boolean {
  const bare = code.replace(/\/\*.*?\*\/|\/\/[^\n]*|'[^'\n]*'/gs, '');
  return new RegExp(`(?<![\\w$]|[^.]\\.)${name}\\b`).test(bare);
}
