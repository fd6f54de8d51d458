// The cluster's grant as a node's threads share it. The values of the `grant` word:
//
//   NONE       nobody has asked             a worker moves it to ASKED, and notifies the main thread
//   ASKED      the main thread is to ask    only the main thread moves it on, to HELD
//   HELD + k   k threads are using it       the last to leave keeps it, or moves it to NONE or ASKED and notifies
//
// k is 0 or 1 under a correct local lock. It is a count so that a broken one is judged, and does not hang the node.
// A worker sleeps only on ASKED, and the one change from ASKED notifies all, so no wake-up is lost.
import type { ClusterGrant } from '../../shared/runtime/workload.ts';
import type { Region } from '../memory/atomics/region.ts';

const NONE = 0;
const ASKED = 1;
const HELD = 2;

export class SharedGrant {
  private readonly grant: Int32Array;
  /** The threads that want an entry and have not been admitted. */
  private readonly wanting: Int32Array;
  private readonly entriesInGrant: Int32Array;
  /** The fence of the last exit. Only whoever holds the grant touches it. */
  private readonly lastFence: Float64Array;
  /** The fence of the grant's first entry, and its token or NaN. */
  private readonly terms: Float64Array;

  constructor(region: Region) {
    this.grant = region.int32('grant.state', 1);
    this.wanting = region.int32('grant.wanting', 1);
    this.entriesInGrant = region.int32('grant.entries', 1);
    this.lastFence = region.float64('grant.fence', 1);
    this.terms = region.float64('grant.terms', 2);
  }

  get fence(): number {
    return this.lastFence[0];
  }

  get firstFence(): number {
    return this.terms[0];
  }

  get token(): number | undefined {
    return Number.isNaN(this.terms[1]) ? undefined : this.terms[1];
  }

  get state(): 'none' | 'asked' | 'held' {
    const word = Atomics.load(this.grant, 0);
    return word >= HELD ? 'held' : word === ASKED ? 'asked' : 'none';
  }

  want(): void {
    Atomics.add(this.wanting, 0, 1);
  }

  admitted(): void {
    Atomics.sub(this.wanting, 0, 1);
  }

  /** Blocks until the node holds the grant. */
  acquire(notifyMain: () => void): void {
    for (;;) {
      const word = Atomics.load(this.grant, 0);
      if (word === ASKED) Atomics.wait(this.grant, 0, ASKED);
      else if (Atomics.compareExchange(this.grant, 0, word, word + 1) !== word) continue;
      else if (word === NONE) notifyMain();
      else return;
    }
  }

  /** True if the grant was given up, so that the main thread must be notified. */
  leave(fence: number, askAgain = true): boolean {
    this.lastFence[0] = fence;
    const mayGoOn = Atomics.sub(this.entriesInGrant, 0, 1) > 1;
    for (;;) {
      const word = Atomics.load(this.grant, 0);
      const isWanted = askAgain && Atomics.load(this.wanting, 0) > 0;
      const keeps = word > HELD + 1 || (mayGoOn && isWanted);
      // Asking in the same step lets the release and the next request share their frames.
      const next = keeps ? word - 1 : isWanted ? ASKED : NONE;
      if (Atomics.compareExchange(this.grant, 0, word, next) === word) return !keeps;
    }
  }

  hold({ fence, entries, token }: ClusterGrant): void {
    this.terms[0] = fence + 1;
    this.terms[1] = token ?? Number.NaN;
    this.lastFence[0] = fence;
    Atomics.store(this.entriesInGrant, 0, entries);
    Atomics.store(this.grant, 0, HELD);
    Atomics.notify(this.grant, 0);
  }

  endBatch(): void {
    Atomics.store(this.entriesInGrant, 0, 0);
  }
}
