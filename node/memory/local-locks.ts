import { InputError } from '../../shared/errors.ts';
import { findName, unknownName } from '../../shared/names.ts';
import { locks } from './locks/catalogue.ts';
import type { Region } from './region.ts';
import { SharedMachine } from './shared-machine.ts';

/** The lock for which a node's threads, numbered from 0, compete. */
export interface LocalLock {
  lock(thread: number): void;
  unlock(thread: number): void;
  /** Lets the others go on after `thread` was terminated, where the algorithm can. Never blocks. */
  ownerDied(thread: number): void;
}

export const localLocks: readonly {
  name: string;
  aliases?: readonly string[];
  maxThreads?: number;
  flawed: boolean;
  survivesOwnerDeath: boolean;
}[] = locks.map(({ name, aliases, maxThreads, flaw, survivesOwnerDeath = false }) => ({
  name,
  aliases,
  maxThreads,
  flawed: flaw !== undefined,
  survivesOwnerDeath,
}));

export function attachLocalLock(name: string, region: Region, threads: number): LocalLock {
  const definition = locks.find((lock) => findName(name, [lock.name, ...(lock.aliases ?? [])]));
  if (definition === undefined)
    throw unknownName(
      'local lock',
      name,
      localLocks.map((lock) => lock.name),
    );
  if (threads > (definition.maxThreads ?? Infinity)) {
    throw new InputError(`${definition.name} works for at most ${definition.maxThreads} threads, not ${threads}`);
  }
  const lock = definition.create(new SharedMachine(region, 'local-lock:', threads), threads);
  return {
    lock: (thread) => lock.lock(thread),
    unlock: (thread) => lock.unlock(thread),
    ownerDied: (thread) => lock.ownerDied?.(thread),
  };
}
