import { type SharedStats, Stat } from './shared-stats.ts';

export const POLL_MS = 25;
/** Counted in polls, not in time, so that a process that was stopped for a while is not taken for stuck. */
const DEADLOCK_POLLS = 60;
const GIVE_UP_POLLS = 600;
/** A thread that has waited this often since the last write has surely seen that write. */
const WAITS_IN_VAIN = 100;

/** Tells a run that is stuck from one that is slow. */
export class StallWatch {
  private progress = -1;
  private writes = -1;
  private pollsWithoutProgress = 0;
  private stillPolls = 0;
  private waitsAtLastChange: number[] = [];

  constructor(private readonly stats: SharedStats) {}

  /**
   * Call this every `POLL_MS`. In a deadlock nothing is written, and each unfinished thread keeps waiting. Threads that
   * keep writing but finish no round may be in a livelock, or may just be unlucky, so a livelock is only suspected.
   */
  poll(): 'deadlock' | 'suspected-livelock' | undefined {
    const { stats } = this;
    const [progress, writes, waits] = [stats.total(Stat.progress), stats.total(Stat.writes), stats.each(Stat.waits)];
    if (progress !== this.progress) this.pollsWithoutProgress = 0;
    if (progress !== this.progress || writes !== this.writes) [this.waitsAtLastChange, this.stillPolls] = [waits, 0];
    [this.progress, this.writes] = [progress, writes];
    const waitsInVain = (figures: Float64Array, thread: number): boolean =>
      figures[Stat.asleep] === 1 || waits[thread] - this.waitsAtLastChange[thread] >= WAITS_IN_VAIN;
    const still = stats.figures.every((figures, thread) => figures[Stat.finished] || waitsInVain(figures, thread));
    this.stillPolls = still ? this.stillPolls + 1 : 0;
    if (this.stillPolls >= DEADLOCK_POLLS) return 'deadlock';
    return ++this.pollsWithoutProgress > GIVE_UP_POLLS ? 'suspected-livelock' : undefined;
  }
}
