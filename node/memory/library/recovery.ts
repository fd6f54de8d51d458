import { Region } from '../atomics/region.ts';
import { recoverFairLock } from './fair-mutex.ts';
import { recoverMutex } from './mutex.ts';
import { recoverSemaphore } from './semaphore.ts';

/** An object is found by the last word that it allocates; one that lacks it has never been used. */
const recoveries = [
  { lastWord: /^(Mutex:.*:)state$/s, recover: recoverMutex },
  { lastWord: /^((?:FairMutex|ReadWriteLock):.*:)died$/s, recover: recoverFairLock },
  { lastWord: /^(Semaphore:.*:)permits$/s, recover: recoverSemaphore },
];

/**
 * When `worker` ends, however it does, releases every lock in the region that it held, and takes it out of the queues
 * of all locks and semaphores. Call it right after starting the worker, in a thread whose event loop keeps running.
 */
export function recoverOnExit(
  region: Region,
  worker: { readonly threadId: number; once(event: 'exit', listener: () => void): unknown },
): void {
  if (!(region instanceof Region)) throw new TypeError('recoverOnExit needs a Region, then the Worker');
  const thread = worker?.threadId;
  if (typeof thread !== 'number' || typeof worker.once !== 'function') {
    throw new TypeError(
      "recoverOnExit needs a Worker of node:worker_threads, but this object is none. A pool may wrap its workers; process.on('worker', (worker) => recoverOnExit(region, worker)) gets the real ones",
    );
  }
  if (!(thread > 0)) throw new TypeError('recoverOnExit needs a Worker that has not exited yet');
  worker.once('exit', () => {
    for (const name of region.names()) {
      for (const { lastWord, recover } of recoveries) {
        const prefix = lastWord.exec(name)?.[1];
        if (prefix !== undefined) recover(region, prefix, thread);
      }
    }
  });
}
