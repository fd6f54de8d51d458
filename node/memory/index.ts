// mutexlab/memory

export { Region } from './atomics/region.ts';
export type { Discipline } from './core/discipline.ts';
export { OwnershipError, TimeoutError } from './core/errors.ts';
export { Barrier, type BarrierOptions } from './library/barrier.ts';
export type { AsyncWaitOptions, WaitOptions } from './library/deadline.ts';
export { FairMutex, ReadWriteLock } from './library/fair-mutex.ts';
export type { Grant, Lock, LockHandle } from './library/lock.ts';
export { type Condition, type ConditionWaitOptions, Monitor, type MonitorOptions } from './library/monitor.ts';
export { Mutex } from './library/mutex.ts';
export { recoverOnExit } from './library/recovery.ts';
export { Semaphore, type SemaphoreOptions } from './library/semaphore.ts';
