import { InputError, messageOf, NoVerdictError } from '../../../shared/util/errors.ts';
import type { Machine } from '../../memory/core/machine.ts';
import { formatPlace } from '../../memory/core/source.ts';
import type { ThreadAlgorithm } from '../../memory/core/user-api.ts';
import { instantiate } from '../core/instance.ts';
import type { UserCode } from '../core/user-code.ts';
import { addConstants } from './heap-snapshot.ts';
import type { ThreadHooks } from './hooks.ts';
import { GuardedMemory, type UserMemoryOptions } from './user-memory.ts';

/** A fresh instance of the user's modules. It gives their default export. */
export function instantiateWith(code: UserCode, hooks: ThreadHooks): ThreadAlgorithm {
  return guarded(
    code,
    hooks,
    'loading',
    () => instantiate(code, { globals: hooks.globals(), replaceExternal }) as ThreadAlgorithm,
  );
}

/** Of the modules that all instances share, thread code may call only Node's assertions, which keep no state. */
function replaceExternal(id: string, module: unknown): unknown {
  if (/^node:assert\b/.test(id)) addConstants(module);
  return module;
}

/** One thread's own instance of the user's code, with the object that `create` has made for it. */
export class UserThread {
  readonly memory: GuardedMemory;
  readonly instance: Record<string, unknown>;

  constructor(
    private readonly code: UserCode,
    machine: Machine,
    readonly hooks: ThreadHooks,
    options: UserMemoryOptions,
  ) {
    const definition = instantiateWith(code, hooks);
    this.memory = new GuardedMemory(machine, hooks, options);
    this.instance = Object(guarded(code, hooks, 'create', () => definition.create(this.memory.api, machine.threads)));
  }

  has(method: string): boolean {
    return typeof this.instance[method] === 'function';
  }

  /** `next` is the method that this thread will call after this one. */
  call(method: string, me: number, next?: string): void {
    this.memory.part = 'thread';
    this.memory.me = me;
    guarded(this.code, this.hooks, `${method}(${me})`, () => this.hooks.invoke(this.instance, method, me, next));
  }

  /** Calls `invariant` or `finish`. */
  judge(method: string): unknown {
    this.memory.part = 'judge';
    return guarded(this.code, this.hooks, method, () => this.hooks.invoke(this.instance, method, undefined));
  }
}

/** Runs the user's code, and gives an error of that code its line. */
function guarded<Result>(code: UserCode, hooks: ThreadHooks, what: string, body: () => Result): Result {
  try {
    const result = body();
    if (hooks.stopped !== undefined) throw hooks.stopped;
    return result;
  } catch (error) {
    if (hooks.stopped !== undefined) throw hooks.stopped;
    if (error instanceof NoVerdictError || error instanceof InputError) throw error;
    // On real threads, `hooks.place` is only that of the latest loop.
    const found = (error instanceof Error ? code.placeOf(error) : undefined) ?? hooks.place;
    const place = found ? `${formatPlace(found)}: ` : '';
    throw new NoVerdictError(`${place}${what} threw: ${messageOf(error).split('\n')[0]}`, { cause: error });
  }
}
