// A user's protocol and work files travel to the nodes, with the files that they import by relative path.
import { mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, relative, resolve, sep } from 'node:path';
import type { Assignment } from '../../shared/control/agent-messages.ts';
import { isProtocolFile } from '../../shared/protocols/catalogue.ts';
import { isProgram } from '../../shared/protocols/program-command.ts';
import { scenarioKeyNames, scenarioKeys } from '../../shared/scenario/keys.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { InputError } from '../../shared/util/errors.ts';
import { quote } from '../../shared/util/name-matching.ts';

export type CodeBundle = Pick<Assignment, 'scenario' | 'files'>;

const maxBytes = 4 * 1024 * 1024;

function withFiles(scenario: Scenario, rename: (path: string) => string): Scenario {
  const { protocol, work, localLock } = scenario;
  const renamed = (name: string): string => (isProtocolFile(name) ? rename(name) : name);
  return { ...scenario, protocol: renamed(protocol), localLock: renamed(localLock), work: work && rename(work) };
}

export async function packScenario(scenario: Scenario): Promise<CodeBundle> {
  if (isProgram(scenario.protocol)) {
    const reason = `the ${scenario.engine} engine sends its nodes only JavaScript and TypeScript`;
    throw new InputError(`${quote(scenario.protocol)} is a program, but ${reason}; use the process or sim engine`);
  }
  const paths = new Set<string>();
  withFiles(scenario, (path) => {
    paths.add(realpathSync(path));
    return path;
  });
  const texts = paths.size === 0 ? [] : await readWithImports(paths, scenario.engine);
  let base = dirname(texts[0]?.[0] ?? '.');
  while (dirname(base) !== base && !texts.every(([path]) => path.startsWith(base + sep))) base = dirname(base);
  const nameOf = (path: string): string => relative(base, realpathSync(path)).replaceAll(sep, '/');
  return {
    scenario: { ...withFiles(scenario, nameOf) },
    files: Object.fromEntries(texts.map(([path, text]) => [nameOf(path), text])),
  };
}

/** The text of each of these files, and of all that they import. */
async function readWithImports(paths: Set<string>, engine: string): Promise<[path: string, text: string][]> {
  const [{ FileHost, isOwnModule }, { linkModule }, { parseModule, toJavaScript }] = await Promise.all([
    import('./file-host.ts'),
    import('./core/link.ts'),
    import('./core/parse.ts'),
  ]);
  const host = new FileHost();
  const texts: [string, string][] = [];
  let bytes = 0;
  for (const path of paths) {
    let source = host.read(path);
    bytes += Buffer.byteLength(source);
    if (bytes > maxBytes) throw new InputError(`${path}: the ${engine} engine sends its nodes at most 4 MB of code`);
    const linked = path.endsWith('.json') ? undefined : linkModule(parseModule(path, toJavaScript(path, source)));
    for (const specifier of linked ? [...linked.imports, ...linked.mayLoad] : []) {
      const found = host.resolve(specifier, path, 'import');
      // What cannot be found here is not needed there, since the file has loaded without it.
      if (found === undefined || ('external' in found && (isBuiltin(found.external) || isOwnModule(found.external)))) {
        continue;
      }
      if ('external' in found) {
        const rule = `the ${engine} engine sends its nodes only what is imported by a relative path`;
        throw new InputError(`${path} imports ${quote(specifier)}, but ${rule}; bundle it into the file`);
      }
      paths.add(found.file);
      source = withRelativeImport(source, specifier, relative(dirname(path), found.file));
    }
    texts.push([path, source]);
  }
  return texts;
}

/** A node gets no tsconfig and no symbolic links, so each import must name its file by a plain relative path. */
function withRelativeImport(source: string, specifier: string, path: string): string {
  return source.replace(/(?<=\b(?:from|import|require)\s*\(?\s*)(['"])([^'"\n]+)\1/g, (literal, _, text) =>
    text === specifier ? JSON.stringify(`./${path.replaceAll(sep, '/')}`) : literal,
  );
}

/** Writes the files into the folder, and gives the scenario with their paths there. */
export function unpackScenario({ scenario, files }: CodeBundle, folder: string): Scenario {
  const pathOf = (name: string): string => {
    const path = resolve(folder, name);
    if (!path.startsWith(join(folder, sep))) throw new Error(`the file ${quote(name)} lies outside its folder`);
    return path;
  };
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(pathOf(name)), { recursive: true });
    writeFileSync(pathOf(name), text);
  }
  const keys = scenarioKeyNames.filter((key) => key in scenario);
  const read = keys.map((key) => [key, scenarioKeys[key].read(scenario[key] ?? 'none')]);
  return withFiles(Object.fromEntries(read), pathOf);
}
