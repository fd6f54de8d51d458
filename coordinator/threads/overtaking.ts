import type { Region } from '../../node/memory/atomics/region.ts';

const [ENTRIES, WAITS, STAMPS] = [0, 1, 2];
const RING = 64;

/**
 * Counts, for one thread, the entries of others during each of its waits. A thread wins a lock a moment before it can
 * count its entry, so each entry is stamped with the waits that had begun before its last step. One that may have been
 * won before this wait began is left out, and the figure stays within what `check` finds possible.
 */
export class OvertakingMeter {
  private readonly shared: Int32Array;
  private phase: 'idle' | 'asking' | 'waiting' = 'idle';
  private waitsSeen = 0;
  private myWait = 0;
  private entriesBefore = 0;

  constructor(region: Region) {
    this.shared = region.int32('stats:overtaking', STAMPS + RING);
  }

  ask(): void {
    this.phase = 'asking';
  }

  beforeStep(): void {
    if (this.phase !== 'idle') this.waitsSeen = this.shared[WAITS];
  }

  startWaiting(): void {
    if (this.phase !== 'asking') return;
    this.phase = 'waiting';
    this.myWait = Atomics.add(this.shared, WAITS, 1);
    this.entriesBefore = Atomics.load(this.shared, ENTRIES);
  }

  /** Gives how often the thread was overtaken. */
  enter(): number {
    const { shared, entriesBefore } = this;
    const entries = Atomics.add(shared, ENTRIES, 1);
    const overtaken = this.phase === 'waiting' ? entries - entriesBefore : 0;
    const firstWasEarlier = overtaken > 0 && shared[STAMPS + (entriesBefore % RING)] <= this.myWait;
    shared[STAMPS + (entries % RING)] = this.waitsSeen;
    this.phase = 'idle';
    return firstWasEarlier ? overtaken - 1 : overtaken;
  }
}
