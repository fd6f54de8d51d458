// Turns a user's file into an algorithm like those of the catalogue.
import { InputError, NoVerdictError } from '../../../shared/util/errors.ts';
import { listed } from '../../../shared/util/format.ts';
import { closestName } from '../../../shared/util/name-matching.ts';
import { type Algorithm, barrierAlgorithm, lockAlgorithm } from '../../memory/algorithms/catalogue.ts';
import type { CheckSize } from '../../memory/core/definition.ts';
import { type Discipline, disciplines } from '../../memory/core/discipline.ts';
import type { LockDefinition, ThreadLock } from '../../memory/core/lock.ts';
import type { Machine } from '../../memory/core/machine.ts';
import { range } from '../../memory/core/memory.ts';
import type { InstrumentedMachine, Program, ThreadSettings } from '../../memory/core/program.ts';
import type { ThreadAlgorithm } from '../../memory/core/user-api.ts';
import type { Pass } from '../core/parse.ts';
import { exposePrivateMembers } from '../core/private-members.ts';
import { type SourceHost, UserCode } from '../core/user-code.ts';
import type { Continuation } from './continuation.ts';
import { hookGlobals } from './hooks.ts';
import { instrumentThreads } from './instrument.ts';
import { findRefusal } from './refusals.ts';
import type { Site } from './sites.ts';
import { SpinWatcher } from './spin-watcher.ts';
import { instantiateWith, UserThread } from './user-thread.ts';

/** Its `create` is for real threads. The checker calls `follow` instead. */
export interface UserAlgorithm extends Algorithm {
  path: string;
  sites: readonly Site[];
  /** A fresh instance of the code, which tells `continuation` what it does. */
  follow(machine: InstrumentedMachine, settings: ThreadSettings, continuation: Continuation): Program;
  /** Present for a lock. */
  lock?: LockDefinition<Machine>;
}

type UserKind = keyof typeof methodsOf;
type StartThread = (machine: Machine, discipline: Discipline) => UserThread;

const methodsOf = { lock: ['lock', 'unlock'], barrier: ['arrive'], program: ['run'] };
const optionalMethods = { lock: ['ownerDied'], barrier: [], program: ['invariant', 'finish'] };

/**
 * Compiles the file `entry` and its imports. `nameOf` gives the name under which a file is shown. The external modules
 * that it imports must have been preloaded.
 */
export function compileThreadAlgorithm(
  entry: string,
  host: SourceHost,
  nameOf = (path: string): string => path,
): UserAlgorithm {
  const sites: Site[] = [];
  const texts = new Map<string, string>();
  const mentions = new Set<string>();
  const inspect: Pass = (module) => {
    const name = nameOf(module.path);
    texts.set(name, host.read(module.path));
    for (const [, word] of module.source.matchAll(/[.{,]\s*(await|assert)\s*[(,}:;.]/g)) mentions.add(word);
    const refusal = findRefusal(module);
    if (refusal) throw new NoVerdictError(`${name}:${refusal.line}: ${refusal.reason}`);
  };
  const passes = [inspect, exposePrivateMembers, instrumentThreads(sites, nameOf)];
  const code = new UserCode(entry, host, { passes, globals: hookGlobals });

  const shown = nameOf(entry);
  const definition = instantiateWith(code, new SpinWatcher(sites, declaringMachine(1)));
  const sizes = sizesOf(definition, shown);
  const probeMachine = declaringMachine(Math.min(Math.max(2, sizes.minThreads), sizes.maxThreads ?? Infinity));
  const probe = new UserThread(code, probeMachine, new SpinWatcher(sites, probeMachine), { discipline: 'continue' });
  const kind = kindOf(probe, shown);
  const common = {
    name: definition.name,
    summary: '',
    ...sizes,
    check: usualSizeOf(definition),
    ...(probe.memory.hasMonitor && { disciplines }),
    asserts: mentions.has('assert'),
    survivesOwnerDeath: probe.has('ownerDied'),
  };

  const startReal: StartThread = (machine, discipline) => {
    const start = (afterChange?: () => void): UserThread =>
      new UserThread(code, machine, new SpinWatcher(sites, machine, true), { discipline, afterChange });
    if (kind !== 'program' || !probe.has('invariant')) return start(mentions.has('await') ? () => {} : undefined);
    // The invariant belongs to no thread, so it gets an instance of its own.
    const judge = start();
    return start(() => checkInvariant(judge, machine));
  };
  return {
    ...algorithmOf(kind, common, startReal),
    path: entry,
    source: { textOf: (file) => texts.get(file) },
    sites,
    lock: kind === 'lock' ? lockOf(common, startReal) : undefined,
    follow(machine, settings, continuation): Program {
      const start: StartThread = (_, discipline) => {
        const thread = new UserThread(code, machine, continuation, { discipline });
        continuation.rest(thread.instance, methodsOf[kind][0]);
        return thread;
      };
      return algorithmOf(kind, common, start).create(machine, settings);
    },
  };
}

function algorithmOf(kind: UserKind, common: Omit<LockDefinition, 'create'>, start: StartThread): Algorithm {
  if (kind === 'lock') return lockAlgorithm(lockOf(common, start));
  if (kind === 'barrier') {
    return barrierAlgorithm({
      ...common,
      create(machine, { discipline }) {
        const thread = start(machine, discipline);
        return (me) => thread.call('arrive', me);
      },
    });
  }
  return {
    ...common,
    kind: 'problem',
    everyThreadFinishes: true,
    check: { entries: 1, ...common.check },
    run: { threads: 3, entries: 1 },
    create(machine, { discipline }): Program {
      const thread = start(machine, discipline);
      return {
        round: (me) => thread.call('run', me),
        ...(thread.has('invariant') && { checkInvariant: () => checkInvariant(thread, machine) }),
        ...(thread.has('finish') && { finish: () => finish(thread, machine) }),
      };
    },
  };
}

function lockOf(common: Omit<LockDefinition, 'create'>, start: StartThread): LockDefinition<Machine> {
  return {
    ...common,
    create(machine, _threads, discipline = 'continue'): ThreadLock {
      const thread = start(machine, discipline);
      return {
        lock: (me) => thread.call('lock', me, 'unlock'),
        unlock: (me) => thread.call('unlock', me, 'lock'),
        ownerDied: (dead) => void (thread.has('ownerDied') && thread.call('ownerDied', dead)),
      };
    },
  };
}

function checkInvariant(thread: UserThread, machine: Machine): void {
  const { assertions } = thread.memory;
  const answer = thread.judge('invariant');
  // A function, a word or an array is always true, and so was not meant as the answer.
  if (answer !== undefined && Object(answer) !== answer) machine.assert(Boolean(answer), 'invariant() is true');
  else if (answer !== undefined || thread.memory.assertions === assertions) {
    thread.hooks.refuse('invariant must return true or false', thread.hooks.placeOf(thread.instance.invariant));
  }
}

/** `finish` should use `memory.assert`, but a false that it returns is not passed over. */
function finish(thread: UserThread, machine: Machine): undefined {
  machine.assert(thread.judge('finish') !== false, 'finish() does not return false');
}

function sizesOf(definition: ThreadAlgorithm, shown: string): { minThreads: number; maxThreads?: number } {
  const { name, create, threads, minThreads = threads ?? 1, maxThreads = threads } = Object(definition);
  if (typeof create !== 'function') {
    throw new InputError(
      `${shown}: it needs "export default { name, create }"; "mutexlab new NAME --kind lock" writes one`,
    );
  }
  if (typeof name !== 'string' || name === '')
    throw new InputError(`${shown}: name must be a string that is not empty`);
  for (const [key, size] of Object.entries({ threads, minThreads, maxThreads })) {
    if (size === undefined || size === Infinity || (Number.isInteger(size) && size >= 1)) continue;
    throw new InputError(`${shown}: ${key} must be a whole number from 1 up`);
  }
  if (minThreads > maxThreads) throw new InputError(`${shown}: minThreads is greater than maxThreads`);
  refuseMisspelt(definition, ['threads', 'minThreads', 'maxThreads'], shown);
  return { minThreads: threads ?? minThreads, maxThreads: threads ?? maxThreads };
}

/** A copy of a built-in algorithm may say how many threads a bare `check` should take. */
function usualSizeOf(definition: object): Partial<CheckSize> {
  const { threads } = Object(Reflect.get(definition, 'check'));
  return Number.isInteger(threads) && threads > 0 ? { threads } : {};
}

function kindOf(probe: UserThread, shown: string): UserKind {
  const kinds = (Object.keys(methodsOf) as UserKind[]).filter((kind) =>
    methodsOf[kind].every((name) => probe.has(name)),
  );
  if (kinds.length > 1)
    throw new InputError(`${shown}: create gives the methods of ${listed(kinds.map((kind) => `a ${kind}`))}`);
  if (kinds.length === 0) {
    refuseMisspelt(probe.instance, Object.values(methodsOf).flat(), shown);
    throw new InputError(`${shown}: create must return { lock, unlock }, { arrive } or { run }`);
  }
  const [kind] = kinds;
  refuseMisspelt(probe.instance, optionalMethods[kind], shown);
  for (const name of optionalMethods.program) {
    if (probe.instance[name] === undefined || (kind === 'program' && probe.has(name))) continue;
    // A rule that nothing checks would look as if it held.
    throw new InputError(`${shown}: ${name} must be a function, and only a program, which has run, can have it`);
  }
  return kind;
}

function refuseMisspelt(object: object, names: string[], shown: string): void {
  const known = [...names, 'name', 'create', ...Object.values(methodsOf).flat()];
  const others = Object.keys(object).filter((key) => !known.includes(key));
  for (const name of names.filter((candidate) => !(candidate in object))) {
    const slip = closestName(name, others);
    if (slip !== undefined && Math.abs(slip.length - name.length) < 2) {
      throw new InputError(`${shown}: is "${slip}" misspelt? The name that mutexlab reads is "${name}"`);
    }
  }
}

/** A machine on which `create` can run, but nothing else. It serves to find out what a file defines. */
function declaringMachine(threads: number): Machine {
  const unused = (): object => ({});
  const several = (_name: string, length = threads): object[] => range(length).map(unused);
  return {
    threads,
    spin: unused,
    yield: unused,
    word: unused,
    semaphore: unused,
    words: several,
    privateSemaphores: several,
  } as unknown as Machine;
}
