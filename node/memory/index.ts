// mutexlab/memory
export { OwnershipError, TimeoutError } from './errors.ts';
export { Barrier, type BarrierOptions } from './library/barrier.ts';
export { FairMutex, ReadWriteLock } from './library/fair-mutex.ts';
export type { Grant, Lock, LockHandle } from './library/lock.ts';
export { type Condition, type ConditionWaitOptions, Monitor, type MonitorOptions } from './library/monitor.ts';
export { Mutex } from './library/mutex.ts';
export type { AsyncWaitOptions, WaitOptions } from './library/patience.ts';
export { recoverOnExit } from './library/recovery.ts';
export { Semaphore, type SemaphoreOptions } from './library/semaphore.ts';
export type { Discipline } from './monitors/discipline.ts';
export { Region } from './region.ts';
