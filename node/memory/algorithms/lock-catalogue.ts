import { InputError } from '../../../shared/util/errors.ts';
import { findName, unknownName } from '../../../shared/util/name-matching.ts';
import type { Definition } from '../core/definition.ts';
import type { LockDefinition } from '../core/lock.ts';
import type { Machine } from '../core/machine.ts';
import alternation from './locks/alternation.ts';
import awaitLock from './locks/await-lock.ts';
import backoff from './locks/backoff.ts';
import bakery from './locks/bakery.ts';
import bakeryNoTiebreak from './locks/bakery-no-tiebreak.ts';
import courtesy from './locks/courtesy.ts';
import dekker from './locks/dekker.ts';
import dijkstra from './locks/dijkstra.ts';
import fairMutex from './locks/fair-mutex.ts';
import filter from './locks/filter.ts';
import flagThenTest from './locks/flag-then-test.ts';
import knuth from './locks/knuth.ts';
import mutex from './locks/mutex.ts';
import peterson from './locks/peterson.ts';
import petersonSwapped from './locks/peterson-swapped.ts';
import singleFlag from './locks/single-flag.ts';
import testAndSet from './locks/test-and-set.ts';
import testAndTestAndSet from './locks/test-and-test-and-set.ts';
import testThenFlag from './locks/test-then-flag.ts';
import ticket from './locks/ticket.ts';
import ticketRacy from './locks/ticket-racy.ts';
import monitor from './monitors/monitor.ts';
import semaphore from './semaphores/semaphore.ts';

export const locks: readonly LockDefinition<Machine>[] = [
  mutex,
  fairMutex,
  semaphore,
  monitor,
  testAndSet,
  testAndTestAndSet,
  backoff,
  awaitLock,
  ticket,
  dekker,
  peterson,
  dijkstra,
  knuth,
  filter,
  bakery,
  singleFlag,
  alternation,
  testThenFlag,
  flagThenTest,
  courtesy,
  petersonSwapped,
  ticketRacy,
  bakeryNoTiebreak,
];

/** The lock for which the threads of one node compete. */
export function localLockNamed(name: string, threads: number): LockDefinition<Machine> {
  const lock = locks.find((lock) => findName(name, [lock.name, ...(lock.aliases ?? [])]));
  if (lock === undefined) {
    const names = locks.map((lock) => lock.name);
    throw unknownName('lock', name, names);
  }
  refuseSize(lock, threads);
  return lock;
}

export function refuseSize({ name, minThreads = 1, maxThreads = Infinity }: Definition, threads: number): void {
  if (threads > maxThreads) throw new InputError(`${name} works for at most ${maxThreads} threads, not ${threads}`);
  if (threads < minThreads) throw new InputError(`${name} needs at least ${minThreads} threads, not ${threads}`);
}
