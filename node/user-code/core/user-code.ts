// The one loader for users' code. It compiles a file and its imports once, and keeps the result only in memory.
import type { SourcePlace } from '../../../shared/protocols/loaded-protocol.ts';
import { InputError, messageOf } from '../../../shared/util/errors.ts';
import { type LinkedModule, linkModule } from './link.ts';
import { type Pass, parseModule, toJavaScript } from './parse.ts';

/** A file that the loader compiles, or a module that the host provides and that all instances share. */
export type Resolution = { file: string } | { external: string };

/** Where code comes from: the file system under Node, or an editor in a browser. */
export interface SourceHost {
  read(path: string): string;
  /** Undefined if there is no such module. */
  resolve(specifier: string, from: string, kind: 'import' | 'require'): Resolution | undefined;
  /** Makes an external module ready for `external`. */
  preload?(id: string): Promise<void>;
  external(id: string): unknown;
  /** Evaluates an expression, so that stack traces name `path`. */
  evaluate(expression: string, path: string): unknown;
  /** What `import.meta` holds, and the members of `require` such as `resolve`. */
  environment?(path: string): { meta: { filename: string; dirname: string }; require: object };
}

export interface CompileOptions {
  passes?: readonly Pass[];
  /** Names that every module can read as if they were globals. Each instance gives them its own values. */
  globals?: readonly string[];
}

export interface CompiledModule extends LinkedModule {
  path: string;
  /** Takes the globals, then `__module`, `require`, `module`, `exports`, `__filename` and `__dirname`. */
  create(...args: unknown[]): () => unknown;
  dependencies: Resolution[];
}

export class UserCode {
  /** By path. A module that only `require` or `import()` loads is added when it is first used. */
  readonly modules = new Map<string, CompiledModule>();
  private readonly functionPlaces = new Map<string, SourcePlace | undefined>();

  /** Throws an InputError for a syntax error or a missing import. */
  constructor(
    readonly entry: string,
    readonly host: SourceHost,
    private readonly options: CompileOptions = {},
  ) {
    this.compile(entry);
  }

  /** The place of a top-level await, if there is one. Such code can be instantiated only asynchronously. */
  get topLevelAwait(): SourcePlace | undefined {
    const module = [...this.modules.values()].find(({ awaitLine }) => awaitLine !== undefined);
    return module && { file: module.path, line: module.awaitLine as number };
  }

  compile(path: string): CompiledModule {
    const known = this.modules.get(path);
    if (known !== undefined) return known;
    const { passes = [], globals = [] } = this.options;
    let source = this.sourceOf(path);
    for (const pass of passes) {
      const parsed = parseModule(path, source);
      pass(parsed);
      source = parsed.edit.toString();
    }
    const linked = linkModule(parseModule(path, source));
    const kind = linked.isModule ? `${linked.awaitLine === undefined ? '' : 'async '}function*` : 'function';
    const used = globals.filter((name) => linked.body.includes(name) || /\beval\b/.test(linked.body));
    const parameters = `{ ${used.join(', ')} }, __module, require, module, exports, __filename, __dirname`;
    const expression = `(function (${parameters}) { return (${kind} () {${linked.body}\n}); })`;
    const create = this.evaluate(expression, path, linked.usingLine);
    const module: CompiledModule = { ...linked, path, create, dependencies: [] };
    this.modules.set(path, module);
    try {
      module.dependencies = linked.imports.map((specifier) => this.resolve(specifier, path, 'import'));
      for (const dependency of module.dependencies) if ('file' in dependency) this.compile(dependency.file);
    } catch (error) {
      this.modules.delete(path);
      throw error;
    }
    return module;
  }

  resolve(specifier: string, from: string, kind: 'import' | 'require'): Resolution {
    const resolution = this.host.resolve(specifier, from, kind);
    if (resolution !== undefined) return resolution;
    const name = /^(@[\w.-]+\/)?\w[\w.-]*(?=\/|$)/.exec(specifier)?.[0];
    const advice =
      name === undefined || !this.host.environment ? '' : `. If it is a package, run "npm install ${name}"`;
    const error = new InputError(`${from} could not be loaded: Cannot find module '${specifier}'${advice}`);
    throw Object.assign(error, { code: 'MODULE_NOT_FOUND' });
  }

  /** The innermost place in this code on the error's stack, or on the present call stack. Packages are passed over. */
  placeOf(error: unknown = deepStack()): SourcePlace | undefined {
    const { stack } = Object(error);
    const files = [...this.modules.keys()].filter((file) => file === this.entry || !isInPackage(file));
    for (const frame of typeof stack === 'string' ? stack.split('\n') : []) {
      const [, head, line] = /^(\s+at .*|.*@.*):(\d+):\d+\)?$/.exec(frame) ?? [];
      const file = head && files.find((path) => head.endsWith(path) || head.endsWith(encodeURI(path)));
      if (file) return { file, line: Number(line) };
    }
    return undefined;
  }

  /** Where this code defines the function. It is undefined for a function of JavaScript, of Node or of ours. */
  placeOfFunction(value: object): SourcePlace | undefined {
    const text = Function.prototype.toString.call(value);
    if (!this.functionPlaces.has(text)) {
      const module = [...this.modules.values()].find(({ body }) => body.includes(text));
      const line = module?.body.slice(0, module.body.indexOf(text)).split('\n').length as number;
      this.functionPlaces.set(text, module && { file: module.path, line });
    }
    return this.functionPlaces.get(text);
  }

  /** The end of an error's message, such as " (line 7)" or " (queue.ts:7)". */
  describePlace(place: SourcePlace | undefined): string {
    if (place === undefined) return '';
    return place.file === this.entry ? ` (line ${place.line})` : ` (${shortPlace(place)})`;
  }

  /** The same error with its line in the message, if it was thrown from this code. */
  withLine(error: unknown): unknown {
    const place = error instanceof Error ? this.describePlace(this.placeOf(error)) : '';
    return place === '' ? error : new Error(`${messageOf(error)}${place}`, { cause: error });
  }

  private sourceOf(path: string): string {
    const text = this.host.read(path);
    if (!/\.json$/i.test(path)) return toJavaScript(path, text);
    try {
      JSON.parse(text);
    } catch (error) {
      throw new InputError(`${path}: ${messageOf(error).split('\n')[0]}`);
    }
    return `module.exports = JSON.parse(${JSON.stringify(text)});`;
  }

  private evaluate(expression: string, path: string, usingLine: number | undefined): CompiledModule['create'] {
    try {
      return this.host.evaluate(expression, path) as CompiledModule['create'];
    } catch (error) {
      // The parser knows syntax that this JavaScript engine may not have yet.
      if (usingLine !== undefined) {
        const reason = 'this version of JavaScript does not have "using"; write try and finally instead';
        throw new InputError(`${path}:${usingLine}: ${reason}`, { cause: error });
      }
      const line = /:(\d+)\n/.exec(Object(error).stack)?.[1];
      throw new InputError(`${path}${line ? `:${line}` : ''}: ${messageOf(error)}`, { cause: error });
    }
  }
}

export function isInPackage(path: string): boolean {
  return /[\\/]node_modules[\\/]/.test(path);
}

/** The file's name, or its path within node_modules, and the line. */
export function shortPlace({ file, line }: SourcePlace): string {
  return `${file.replace(/^.*[\\/]node_modules[\\/]|^.*[\\/]/, '')}:${line}`;
}

function deepStack(): Error {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 40;
  const error = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  return error;
}
