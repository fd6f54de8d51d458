import { localLockNamed } from '../memory/algorithms/lock-catalogue.ts';
import { AtomicsMachine } from '../memory/atomics/atomics-machine.ts';
import type { Region } from '../memory/atomics/region.ts';

/** The lock for which a node's threads, numbered from 0, compete. */
export interface LocalLock {
  lock(thread: number): void;
  unlock(thread: number): void;
  /** Lets the others go on after `thread` was terminated, where the algorithm can. Never blocks. */
  ownerDied(thread: number): void;
}

export function attachLocalLock(name: string, region: Region, threads: number): LocalLock {
  const lock = localLockNamed(name, threads).create(new AtomicsMachine(region, 'local-lock:', threads), threads);
  return {
    lock: (thread) => lock.lock(thread),
    unlock: (thread) => lock.unlock(thread),
    ownerDied: (thread) => lock.ownerDied?.(thread),
  };
}
