// Evaluates compiled code. Each instance has its own copy of every module, as a process of its own would.
import { InputError, messageOf, NoVerdictError } from '../../../shared/util/errors.ts';
import type { CompiledModule, Resolution, UserCode } from './user-code.ts';

export interface InstanceOptions {
  /** The values of the globals that the code was compiled with. */
  globals?: Record<string, unknown>;
  /** The instance keeps here the paths of the modules whose top level is running, the innermost last. */
  evaluating?: string[];
  /** Lets this instance see a stand-in for an external module. */
  replaceExternal?(id: string, module: unknown, createRequire: (from: unknown) => unknown): unknown;
}

type Namespace = Record<string, unknown>;

interface ModuleRecord {
  compiled: CompiledModule;
  /** What `import * as` gives. */
  namespace: Namespace;
  /** The `module` of CommonJS. */
  commonJs: { exports: unknown };
  /** The namespaces that it passes on with `export *`. */
  stars(): Namespace[];
  run(): unknown;
  started: boolean;
}

/** A fresh instance of the code. It gives the entry's default export, or all its exports if it has no default. */
export function instantiate(code: UserCode, options: InstanceOptions = {}): unknown {
  const instance = new ModuleInstance(code, options);
  return mainExport(instance.loadNow({ file: code.entry }));
}

/**
 * As `instantiate`, but it allows top-level await, and packages that only `import` can load. Call it once before
 * `instantiate`, so that those packages are ready.
 */
export async function instantiateAsync(code: UserCode, options: InstanceOptions = {}): Promise<unknown> {
  return mainExport(await new ModuleInstance(code, options).load({ file: code.entry }));
}

/** As `instantiateAsync`, with an error that is fit to print. `path` is the file's name as the user gave it. */
export async function evaluateFile(path: string, code: UserCode, options: InstanceOptions = {}): Promise<unknown> {
  try {
    return await instantiateAsync(code, options);
  } catch (error) {
    if (error instanceof InputError) throw error;
    const isUnreadable = /MODULE_NOT_FOUND|EACCES/.test(Object(error).code);
    const reason = `${messageOf(error).split('\n')[0]}${code.describePlace(code.placeOf(error ?? {}))}`;
    throw new (isUnreadable ? InputError : NoVerdictError)(`${path} could not be loaded: ${reason}`, { cause: error });
  }
}

function mainExport(namespace: Namespace): unknown {
  return namespace.default ?? { ...namespace };
}

class ModuleInstance {
  private readonly records = new Map<string, ModuleRecord>();
  private readonly externals = new Map<string, unknown>();

  constructor(
    private readonly code: UserCode,
    private readonly options: InstanceOptions,
  ) {}

  async load(target: Resolution): Promise<Namespace> {
    for (const next of this.unstarted(target)) {
      if ('external' in next) await this.code.host.preload?.(next.external);
      else if (next.compiled.awaitLine === undefined) next.run();
      else await next.run();
    }
    return this.namespaceOf(target);
  }

  loadNow(target: Resolution): Namespace {
    for (const next of this.unstarted(target)) {
      if ('external' in next) continue;
      const { path, awaitLine } = next.compiled;
      if (awaitLine !== undefined) {
        throw new NoVerdictError(`${path}:${awaitLine}: a module with top-level await cannot be loaded synchronously`);
      }
      next.run();
    }
    return this.namespaceOf(target);
  }

  /** Yields what must run for this target, each module after its imports. */
  private *unstarted(target: Resolution): Generator<ModuleRecord | { external: string }> {
    if ('external' in target) return yield target;
    const record = this.recordOf(target.file);
    if (record.started) return;
    record.started = true;
    for (const dependency of record.compiled.dependencies) yield* this.unstarted(dependency);
    for (const star of record.stars()) {
      for (const name of Object.keys(star)) {
        if (name !== 'default' && !(name in record.namespace)) defineExport(record.namespace, name, () => star[name]);
      }
    }
    yield record;
  }

  private namespaceOf(target: Resolution): Namespace {
    if ('external' in target) return namespaceAround(() => this.external(target.external));
    const record = this.recordOf(target.file);
    return record.compiled.hasExports ? record.namespace : namespaceAround(() => record.commonJs.exports);
  }

  private requireFor(path: string): unknown {
    const require = (specifier: string): unknown => this.require(this.code.resolve(specifier, path, 'require'));
    return Object.assign(require, this.code.host.environment?.(path).require);
  }

  private require(target: Resolution): unknown {
    if ('external' in target) return this.external(target.external);
    this.loadNow(target);
    const record = this.recordOf(target.file);
    return record.compiled.hasExports ? record.namespace : record.commonJs.exports;
  }

  private external(id: string): unknown {
    if (!this.externals.has(id)) {
      const module = this.code.host.external(id);
      this.externals.set(
        id,
        this.options.replaceExternal?.(id, module, (from) => this.requireFor(pathOf(from))) ?? module,
      );
    }
    return this.externals.get(id);
  }

  private recordOf(path: string): ModuleRecord {
    const known = this.records.get(path);
    if (known !== undefined) return known;
    const { code } = this;
    const compiled = code.compile(path);
    const namespace: Namespace = Object.create(null, { __esModule: { value: true } });
    const exports = {};
    const commonJs = { exports, id: path, filename: path };
    const run = (): unknown => {
      this.options.evaluating?.push(path);
      try {
        return steps === undefined ? body.call(exports) : steps.next();
      } finally {
        this.options.evaluating?.pop();
      }
    };
    const record: ModuleRecord = { compiled, namespace, commonJs, stars: () => [], run, started: false };
    this.records.set(path, record);
    const imports: Namespace[] = [];
    const meta = { ...code.host.environment?.(path).meta };
    const link = {
      imports,
      meta,
      value: (value: unknown): unknown => value,
      import: async (specifier: unknown): Promise<Namespace> =>
        this.load(code.resolve(String(specifier), path, 'import')),
      export: (getters: Record<string, () => unknown>, stars: () => Namespace[]): void => {
        for (const [name, get] of Object.entries(getters)) defineExport(namespace, name, get);
        record.stars = stars;
      },
    };
    const require = this.requireFor(path);
    const body = compiled.create(this.options.globals ?? {}, link, require, commonJs, exports, path, meta.dirname);
    // The first step only declares the exports, so modules that import each other can use each other's functions.
    const steps = compiled.isModule ? (body.call(undefined) as Iterator<unknown>) : undefined;
    const declared = steps?.next();
    if (declared instanceof Promise) record.run = () => declared.then(run);
    imports.push(...compiled.dependencies.map((dependency) => this.namespaceOf(dependency)));
    return record;
  }
}

/** `createRequire` takes a path or a file URL. */
function pathOf(from: unknown): string {
  const text = String(from);
  return text.startsWith('file:') ? decodeURIComponent(new URL(text).pathname).replace(/^\/(?=\w:)/, '') : text;
}

function defineExport(namespace: Namespace, name: string, get: () => unknown): void {
  Object.defineProperty(namespace, name, { get, enumerable: true });
}

/** Lets `import` read a value that may be CommonJS: its members are named exports, and it is its own default. */
function namespaceAround(read: () => unknown): Namespace {
  const get = (_: unknown, name: string | symbol): unknown => {
    const exports = Object(read());
    const isModule = exports.__esModule || exports[Symbol.toStringTag] === 'Module';
    if (!isModule) return name === 'default' ? read() : exports[name];
    if (name !== 'default') return name in exports ? exports[name] : exports.default?.[name];
    // Node wraps a package that was compiled from a module to CommonJS in one more default.
    const main = 'default' in exports ? exports.default : exports;
    return main?.__esModule && 'default' in main ? main.default : main;
  };
  return new Proxy(Object.create(null), {
    get,
    has: (_, name) => name === 'default' || name in Object(read()),
    ownKeys: () => Object.keys(Object(read())),
    getOwnPropertyDescriptor: (_, name) =>
      Object.hasOwn(Object(read()), name) ? { value: get(_, name), enumerable: true, configurable: true } : undefined,
  });
}
