import type { SourcePlace } from '../../../node/memory/core/source.ts';
import { limits } from '../../../shared/util/limits.ts';

/** What a thread does next. */
export const Op = {
  load: 0,
  store: 1,
  exchange: 2,
  add: 3,
  compareExchange: 4,
  wait: 5,
  notify: 6,
  /** Takes a permit, or else queues thread `a`. Its result is 1 if it got one. */
  reserve: 7,
  claim: 8,
  /** P on a private semaphore. */
  take: 9,
  release: 10,
  /** The start of an atomic `await`. Its guard and its action follow as quiet instructions. */
  await: 11,
  /** The guard was false, so the step does not exist. */
  blocked: 12,
  ask: 13,
  enter: 14,
  act: 15,
  note: 16,
  /** A round of a loop has failed. */
  again: 17,
  /** Rule number `a` is broken. */
  broke: 18,
  endRound: 19,
  done: 20,
  fence: 21,
} as const;

export type Op = (typeof Op)[keyof typeof Op];

/** Whether the instruction can change the shared state. */
export function mayWrite(op: Op): boolean {
  return op >= Op.store && op <= Op.release;
}

export interface Instruction {
  op: Op;
  /** Part of the step before, not a step of its own. */
  quiet: boolean;
  cell: number;
  a: number;
  b: number;
  text: string;
  /** The last note that still applies, such as "waits on notFull". */
  note: string;
  place: SourcePlace | undefined;
}

export function bareInstruction(op: Op, place?: SourcePlace): Instruction {
  return { op, quiet: false, cell: 0, a: 0, b: 0, text: '', note: '', place };
}

/** One integer of the shared state. */
export interface MemoryCell {
  name: string;
  initial: number;
  hidden: boolean;
  /** For a counter, the number of its values; else 0. */
  modulus: number;
  /** A semaphore. The next cell holds its queue, unless it is private. */
  semaphore?: 'queued' | 'private';
  show?: (value: number) => string;
}

/** A semaphore's queue is the digits of one integer, with the first thread lowest. */
const BASE = limits.checkedThreads + 1;

export function enqueue(queue: number, thread: number): number {
  let place = 1;
  while (place <= queue) place *= BASE;
  return queue + place * (thread + 1);
}

export function dequeue(queue: number): number {
  return Math.floor(queue / BASE);
}

export function threadsIn(queue: number): number[] {
  const threads: number[] = [];
  for (let rest = queue; rest > 0; rest = dequeue(rest)) threads.push((rest % BASE) - 1);
  return threads;
}
