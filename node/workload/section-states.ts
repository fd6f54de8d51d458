// Where each worker is in the section, so that the main thread can end a section when the protocol calls `lost`.
//
//   OUTSIDE -> ENTERING -> INSIDE -> WRITING -> OUTSIDE     these steps are the worker's
//                          INSIDE -> LOST -> OUTSIDE        these steps are the main thread's
//
// Both ways out of INSIDE are a compare-and-swap, so a section ends either with its write or as lost, never both.
// A worker stores ENTERING before it reads `revoked`, and the main thread stores `revoked` before it reads the states.
// So either the worker turns back, or the main thread sees it.
import type { Region } from '../memory/atomics/region.ts';
import { waitPrecisely } from '../os/real-clock.ts';

const OUTSIDE = 0;
const ENTERING = 1;
const INSIDE = 2;
const WRITING = 3;
const LOST = 4;

export class SectionStates {
  private readonly states: Int32Array;
  /** The fence of each thread's latest entry. */
  private readonly fences: Float64Array;
  private readonly revokedWord: Int32Array;

  constructor(region: Region, threads: number) {
    this.states = region.int32('sections.states', threads);
    this.fences = region.float64('sections.fences', threads);
    this.revokedWord = region.int32('sections.revoked', 1);
  }

  /** False if the grant has been revoked. Otherwise the worker traces its entry, and then calls `entered`. */
  tryEnter(thread: number): boolean {
    Atomics.store(this.states, thread, ENTERING);
    if (Atomics.load(this.revokedWord, 0) === 0) return true;
    this.leave(thread);
    return false;
  }

  entered(thread: number, fence: number): void {
    this.fences[thread] = fence;
    Atomics.store(this.states, thread, INSIDE);
  }

  /** Blocks for that long. It returns false at once if the section is lost. */
  hold(thread: number, ms: number): boolean {
    if (ms > 0) waitPrecisely(this.states, thread, INSIDE, ms);
    return Atomics.load(this.states, thread) === INSIDE;
  }

  /** False if the section is lost. It then blocks until the loss is in the trace, so that no later event overtakes it. */
  tryWrite(thread: number): boolean {
    if (Atomics.compareExchange(this.states, thread, INSIDE, WRITING) === INSIDE) return true;
    while (Atomics.load(this.states, thread) === LOST) Atomics.wait(this.states, thread, LOST);
    return false;
  }

  leave(thread: number): void {
    Atomics.store(this.states, thread, OUTSIDE);
  }

  setRevoked(revoked: boolean): void {
    Atomics.store(this.revokedWord, 0, Number(revoked));
  }

  /** False if the thread was not inside. */
  tryLose(thread: number): boolean {
    return Atomics.compareExchange(this.states, thread, INSIDE, LOST) === INSIDE;
  }

  /** Wakes a thread whose loss has been traced. */
  acknowledge(thread: number): void {
    this.leave(thread);
    Atomics.notify(this.states, thread);
  }

  isOpen(thread: number): boolean {
    const state = Atomics.load(this.states, thread);
    return state !== OUTSIDE && state !== LOST;
  }

  fenceOf(thread: number): number {
    return this.fences[thread];
  }
}
