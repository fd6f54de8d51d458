// Finds and reads a user's modules on disk, by the rules of Node and of TypeScript together.
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { runInThisContext } from 'node:vm';
import { resolveExports, resolveImports } from 'resolve-pkg-maps';
import { InputError, messageOf } from '../../shared/util/errors.ts';
import { decodeSource } from '../os/decode-text.ts';
import { folderWith } from '../os/installation.ts';
import { isInPackage, type Resolution, type SourceHost } from './core/user-code.ts';

const ownFile = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const ownModules = new Map([
  ['mutexlab', ownFile('../../coordinator/index.js')],
  ['mutexlab/memory', ownFile('../memory/index.js')],
]);
const extensions = ['.js', '.mjs', '.cjs', '.ts', '.tsx', '.mts', '.cts', '.json'];
const requireOwn = createRequire(import.meta.url);
/** The external modules that `import` has loaded. Node keeps them for the life of the process too. */
const imported = new Map<string, unknown>();

export function isOwnModule(id: string): boolean {
  return [...ownModules.values()].includes(id);
}

export class FileHost implements SourceHost {
  /** Each file is read once, so that an edit during a run cannot give two nodes different code. */
  private readonly texts: Map<string, string>;
  private readonly resolutions = new Map<string, Resolution | undefined>();

  /** With `compilesPackages`, npm packages are compiled like the user's own files. Otherwise Node loads them. */
  constructor(
    private readonly compilesPackages = false,
    sameFilesAs?: FileHost,
  ) {
    this.texts = sameFilesAs?.texts ?? new Map();
  }

  read(path: string): string {
    try {
      if (!this.texts.has(path)) this.texts.set(path, decodeSource(readFileSync(path)));
      return this.texts.get(path) as string;
    } catch (error) {
      throw new InputError(`${path} could not be loaded: ${messageOf(error)}`, { cause: error });
    }
  }

  resolve(specifier: string, from: string, kind: 'import' | 'require'): Resolution | undefined {
    const key = `${kind}\0${from}\0${specifier}`;
    if (!this.resolutions.has(key)) this.resolutions.set(key, this.find(specifier, from, kind));
    return this.resolutions.get(key);
  }

  async preload(id: string): Promise<void> {
    if (isBuiltin(id) || id.endsWith('.node') || imported.has(id)) return;
    imported.set(id, await import(pathToFileURL(id).href));
  }

  external(id: string): unknown {
    // A CommonJS package is the same object whether it is imported or required.
    return requireOwn.cache[id]?.exports ?? imported.get(id) ?? requireOwn(id);
  }

  evaluate(expression: string, path: string): unknown {
    return runInThisContext(expression, { filename: path });
  }

  environment(path: string): ReturnType<NonNullable<SourceHost['environment']>> {
    const url = pathToFileURL(path).href;
    const pathOf = (specifier: string): string => {
      const found = this.resolve(specifier, path, 'import');
      return found ? Object.values(found)[0] : createRequire(url).resolve(specifier);
    };
    const urlOf = (specifier: string): string => {
      if (specifier.startsWith('.')) return new URL(specifier, url).href;
      return isBuiltin(specifier) ? pathOf(specifier) : pathToFileURL(pathOf(specifier)).href;
    };
    const meta = { url, filename: path, dirname: dirname(path), resolve: urlOf, env: process.env };
    return { meta, require: { resolve: pathOf, cache: {} } };
  }

  private find(specifier: string, from: string, kind: string): Resolution | undefined {
    if (isBuiltin(specifier)) return { external: `node:${specifier.replace(/^node:/, '')}` };
    const own = ownModules.get(specifier);
    if (own !== undefined) return { external: own };
    const found = candidatesFor(specifier, from, kind).map(findFile).find(Boolean);
    if (found === undefined) return undefined;
    const file = realpathSync(found);
    const isPackage = isInPackage(file) && /\.[cm]?js$/.test(file) && !(isInPackage(from) && specifier.startsWith('.'));
    return file.endsWith('.node') || (isPackage && !this.compilesPackages) ? { external: file } : { file };
  }
}

function candidatesFor(specifier: string, from: string, kind: string): string[] {
  if (specifier.startsWith('file:')) return [fileURLToPath(specifier)];
  if (isAbsolute(specifier) || /^\.\.?([\\/]|$)/.test(specifier)) {
    // An import is a URL, so it may have escapes and a query.
    const asUrl = /[%?]/.test(specifier) ? [fileURLToPath(new URL(specifier, pathToFileURL(from)))] : [];
    return [resolve(dirname(from), specifier), ...asUrl];
  }
  const other = kind === 'import' ? 'require' : 'import';
  const inPackages = [kind, other].flatMap((condition) => packageCandidates(specifier, from, ['node', condition]));
  return [...tsconfigCandidates(specifier, from), ...inPackages];
}

function tsconfigCandidates(specifier: string, from: string): string[] {
  if (isInPackage(from)) return [];
  const { createPathsMatcher, getTsconfig } = requireOwn('get-tsconfig') as typeof import('get-tsconfig');
  try {
    const config = getTsconfig(dirname(from)) ?? getTsconfig(dirname(from), 'jsconfig.json');
    return (config && createPathsMatcher(config)?.(specifier)) ?? [];
  } catch {
    // A broken tsconfig must not stop a file that needs nothing from it.
    return [];
  }
}

function packageCandidates(specifier: string, from: string, conditions: string[]): string[] {
  const [, name, subpath = ''] = /^((?:@[^/]+\/)?[^/]+)(?:\/(.*))?$/.exec(specifier) ?? [];
  if (name === undefined) return [];
  const own = folderWith('package.json', dirname(from));
  const outer = folderWith(join('node_modules', name), dirname(from));
  const isOwn = specifier.startsWith('#') || (own !== undefined && manifestIn(own).name === name);
  const folder = isOwn ? own : outer && join(outer, 'node_modules', name);
  if (folder === undefined) return [];
  const { exports, imports } = manifestIn(folder);
  try {
    if (specifier.startsWith('#')) {
      const targets = resolveImports(imports, specifier, conditions);
      return targets.flatMap((target) => candidatesFor(target, join(folder, 'package.json'), conditions[1]));
    }
    return (exports ? resolveExports(exports, subpath, conditions) : [subpath]).map((path) => join(folder, path));
  } catch {
    // The package does not export this path under these conditions.
    return [];
  }
}

function manifestIn(folder: string): { name?: string; main?: string; exports: never; imports: never } {
  try {
    return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  } catch {
    return {} as never;
  }
}

function findFile(path: string): string | undefined {
  const variants = (base: string): string[] => [
    base,
    // TypeScript asks for the name of the compiled file.
    base.replace(/\.([cm]?)js$/, '.$1ts'),
    ...extensions.map((extension) => base + extension),
  ];
  const main = join(path, manifestIn(path).main ?? 'index');
  return [path, main, join(main, 'index'), join(path, 'index')].flatMap(variants).find(isFile);
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
