import type { Machine } from '../machine.ts';
import monitor from '../monitors/monitor.ts';
import semaphore from '../semaphores/semaphore.ts';
import awaitLock from './await-lock.ts';
import backoff from './backoff.ts';
import bakery from './bakery.ts';
import dekker from './dekker.ts';
import dijkstra from './dijkstra.ts';
import fairMutex from './fair-mutex.ts';
import filter from './filter.ts';
import alternation from './flawed/alternation.ts';
import bakeryNoTiebreak from './flawed/bakery-no-tiebreak.ts';
import courtesy from './flawed/courtesy.ts';
import flagThenTest from './flawed/flag-then-test.ts';
import petersonSwapped from './flawed/peterson-swapped.ts';
import singleFlag from './flawed/single-flag.ts';
import testThenFlag from './flawed/test-then-flag.ts';
import ticketRacy from './flawed/ticket-racy.ts';
import knuth from './knuth.ts';
import type { LockDefinition } from './lock.ts';
import mutex from './mutex.ts';
import peterson from './peterson.ts';
import testAndSet from './test-and-set.ts';
import testAndTestAndSet from './test-and-test-and-set.ts';
import ticket from './ticket.ts';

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
