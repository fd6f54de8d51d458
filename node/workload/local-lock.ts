import { localLockNamed } from '../memory/algorithms/lock-catalogue.ts';
import { AtomicsMachine } from '../memory/atomics/atomics-machine.ts';
import type { Region } from '../memory/atomics/region.ts';
import type { LockDefinition } from '../memory/core/lock.ts';
import type { Machine } from '../memory/core/machine.ts';
import { isAlgorithmFile } from '../memory/core/source.ts';

/** The lock for which a node's threads, numbered from 0, compete. */
export interface LocalLock {
  lock(thread: number): void;
  unlock(thread: number): void;
  /** Lets the others go on after `thread` was terminated, where the algorithm can. Never blocks. */
  ownerDied(thread: number): void;
}

/** `target` is the name of a built-in lock, or the path of a user's. */
export async function openLocalLock(target: string, region: Region, threads: number): Promise<LocalLock> {
  const lock = (await localLockAt(target, threads)).create(new AtomicsMachine(region, 'local-lock:', threads), threads);
  return {
    lock: (thread) => lock.lock(thread),
    unlock: (thread) => lock.unlock(thread),
    ownerDied: (thread) => lock.ownerDied?.(thread),
  };
}

async function localLockAt(target: string, threads: number): Promise<LockDefinition<Machine>> {
  // A node starts sooner without the loader and the rest of the catalogue.
  if (!isAlgorithmFile(target)) return localLockNamed(target, threads);
  return (await import('../user-code/algorithm-loader.ts')).loadUserLock(target, threads);
}
