import type { Definition } from './definition.ts';
import type { Discipline } from './discipline.ts';
import type { Memory } from './memory.ts';

/** Threads are numbered from 0. */
export interface ThreadLock {
  lock(me: number): void;
  unlock(me: number): void;
  /** Cleans up after a thread that was terminated at any point of `lock` or `unlock`, or in between. Never blocks. */
  ownerDied?(thread: number): void;
}

export interface LockDefinition<Base = Memory> extends Definition {
  /** Whether the lock has `ownerDied`. */
  survivesOwnerDeath?: boolean;
  create(memory: Base, threads: number, discipline?: Discipline): ThreadLock;
}
