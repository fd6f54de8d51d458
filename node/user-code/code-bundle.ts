// A user's protocol and work files travel to the nodes, with the files that they import by relative path.
import { mkdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Assignment } from '../../shared/control/agent-messages.ts';
import { isProtocolFile } from '../../shared/protocols/catalogue.ts';
import { scenarioKeyNames, scenarioKeys } from '../../shared/scenario/keys.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { InputError } from '../../shared/util/errors.ts';
import { quote } from '../../shared/util/name-matching.ts';

export type CodeBundle = Pick<Assignment, 'scenario' | 'files'>;

const maxBytes = 4 * 1024 * 1024;
/** In compiled text, where imports of types are gone. */
const importCall = /(?<![\w$.])(?:jitiImport|require)\(\s*(["'])([^"'\n]+)\1\s*\)/g;

function withFiles(scenario: Scenario, rename: (path: string) => string): Scenario {
  const { protocol, work } = scenario;
  return { ...scenario, protocol: isProtocolFile(protocol) ? rename(protocol) : protocol, work: work && rename(work) };
}

export async function packScenario(scenario: Scenario): Promise<CodeBundle> {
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

async function readWithImports(paths: Set<string>, engine: string): Promise<[path: string, text: string][]> {
  const jiti = (await import('jiti')).createJiti(import.meta.url);
  const texts: [string, string][] = [];
  let bytes = 0;
  for (const path of paths) {
    const source = readFileSync(path, 'utf8');
    texts.push([path, source]);
    bytes += Buffer.byteLength(source);
    if (bytes > maxBytes) throw new InputError(`${path}: the ${engine} engine sends its nodes at most 4 MB of code`);
    if (path.endsWith('.json')) continue;
    const compiled = jiti.transform({ source, filename: path, ts: /\.[cm]?ts$/.test(path), async: true });
    for (const [, , specifier] of compiled.matchAll(importCall)) {
      if (isBuiltin(specifier) || /^mutexlab(\/|$)/.test(specifier)) continue;
      const url = jiti.esmResolve(specifier, { parentURL: pathToFileURL(path).href, try: true });
      // What cannot be found here is not needed there; it may stand in a comment.
      if (url === undefined) continue;
      if (!specifier.startsWith('.')) {
        const rule = `the ${engine} engine sends its nodes only what is imported by a relative path`;
        throw new InputError(`${path} imports ${quote(specifier)}, but ${rule}; bundle it into the file`);
      }
      paths.add(realpathSync(fileURLToPath(url)));
    }
  }
  return texts;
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
