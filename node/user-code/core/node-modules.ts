// Stand-ins for those of Node's own modules that reach outside the program, or that run code later.
type Callable = (...args: unknown[]) => unknown;

/** What the stand-ins need from their sandbox. */
export interface ModuleGuard {
  isLoading(): boolean;
  /** Whether the code is being searched, and not simulated. */
  exhaustive: boolean;
  refuse(reason: string): unknown;
  /** Gives a function that refuses to start work that would end later. */
  deferring(name: string, original: Callable): Callable;
  /** Gives a function that makes code from a string only if that code does nothing but compute. */
  generating(name: string, original: Callable): Callable;
}

const inputOutput =
  /^node:(fs|child_process|net|tls|https?|http2|dgram|dns|worker_threads|cluster|readline|timers\/promises)\b|\.node$/;
/** What these do cannot come back to the protocol, so they may be used for a log. */
const onlyWrites = /^(appendFile|writeFile|write)Sync$/;

/** Gives what a user's code imports in place of `module`. In `replaced`, clocks and random numbers are the sandbox's. */
export function guardModule(id: string, module: unknown, replaced: unknown, guard: ModuleGuard): unknown {
  const nameOf = (key: string): string => `${id.replace('node:', '')}.${key}`;
  if (id === 'node:vm') return mapFunctions(module, (original, key) => guard.generating(nameOf(key), original));
  if (id === 'node:util') {
    return mapFunctions(module, (original, key) =>
      key === 'callbackify' ? (wrapped) => guard.deferring(nameOf(key), original(wrapped) as Callable) : original,
    );
  }
  if (id === 'node:crypto' || id === 'node:zlib') {
    // These compute at once, unless they are given a callback.
    return mapFunctions(
      module,
      (original, key) => {
        const later = guard.deferring(`${nameOf(key)} with a callback`, original);
        return new Proxy(original, {
          apply: (_, self, args) =>
            Reflect.apply(typeof args.at(-1) === 'function' ? later : Object(replaced)[key], self, args),
        });
      },
      replaced,
    );
  }
  if (!inputOutput.test(id)) return replaced;
  return mapFunctions(module, (original, key) => {
    const later = guard.deferring(nameOf(key), original);
    const isSync = key.endsWith('Sync') || id.endsWith('.node');
    return new Proxy(original, {
      apply: (_, self, args) => {
        if (guard.isLoading()) return Reflect.apply(original, self, args);
        if (isSync && guard.exhaustive && !onlyWrites.test(key)) {
          const reason = 'check cannot see what lies outside the program; use node.store';
          throw guard.refuse(`it called ${nameOf(key)}, but ${reason}`);
        }
        return Reflect.apply(isSync ? original : later, self, args);
      },
      construct: (_, args, made) => Reflect.construct(guard.isLoading() ? original : later, args, made),
    });
  });
}

/** The module with each of its functions passed through `map`. Its other members are read from `others`. */
function mapFunctions(module: unknown, map: (original: Callable, key: string) => Callable, others = module): object {
  const source = Object(module);
  const get = (_: object, key: string | symbol): unknown =>
    typeof source[key] === 'function' && Object.hasOwn(source, key)
      ? map(source[key], String(key))
      : Object(others)[key];
  return new Proxy(Object.create(source), {
    get,
    // Code that TypeScript has compiled copies the members of a module.
    ownKeys: () => Object.keys(source),
    getOwnPropertyDescriptor: (target, key) =>
      Object.hasOwn(source, key)
        ? { value: get(target, key), writable: true, enumerable: true, configurable: true }
        : undefined,
  });
}
