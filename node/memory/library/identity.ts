// Identifies the calling thread, and gives each object the prefix of its words' names.
import { threadId } from 'node:worker_threads';
import { Region } from '../atomics/region.ts';
import type { Memory } from '../core/memory.ts';

/** A thread is two owners, so that its `unlock()` cannot release what one of its async tasks holds. */
export function ownersOf(thread: number): [blocking: number, awaiting: number] {
  return [2 * thread, 2 * thread + 1];
}

export const [BLOCKING, AWAITING] = ownersOf(threadId);

export type ObjectKind = 'Mutex' | 'FairMutex' | 'ReadWriteLock' | 'Semaphore' | 'Monitor' | 'Barrier';

export function prefixOf(region: Region, kind: ObjectKind, name: string): string {
  if (!(region instanceof Region))
    throw new TypeError(`new ${kind} needs a Region; in a worker, use Region.attach(buffer)`);
  if (typeof name !== 'string' || name === '')
    throw new TypeError(`new ${kind} needs a name, by which other threads find it`);
  return `${kind}:${name}:`;
}

export function wholeNumber(what: string, value: number, least: number, most: number): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new RangeError(`${what} must be a whole number from ${least} to ${most}, not ${value}`);
}

export const INT32_MAX = 2 ** 31 - 1;
const UNSET = -(2 ** 31);

/** All threads must make an object with the same settings. The first to come decides. */
export function assertSameOption(
  memory: Memory,
  what: string,
  setting: string,
  value: number,
  show: (value: number) => string = String,
): void {
  const first = memory.word(`setting ${setting}`, { initial: UNSET }).compareExchange(UNSET, value);
  if (first !== UNSET && first !== value)
    throw new TypeError(`${what} exists with ${setting} ${show(first)}, not ${show(value)}`);
}
