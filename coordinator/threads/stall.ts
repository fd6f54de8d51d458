import { type Board, Figure } from './board.ts';

export const POLL_MS = 25;
/** Counted in polls, not in time, so that a process that was stopped for a while is not taken for stuck. */
const QUIET_POLLS = 60;
/** A thread that has waited this often since the last headway has had its chance. */
const FRUITLESS_WAITS = 100;

/** Tells a run that is stuck from one that is slow: each unfinished thread must be seen to wait in vain. */
export class StallWatch {
  private headway = -1;
  private quietPolls = 0;
  private waitsAtHeadway: number[] = [];

  constructor(private readonly board: Board) {}

  /** To be called every `POLL_MS`. */
  isStuck(): boolean {
    const { board } = this;
    const headway = board.total(Figure.headway);
    const waits = board.each(Figure.waits);
    if (headway !== this.headway) [this.headway, this.waitsAtHeadway, this.quietPolls] = [headway, waits, 0];
    const allWait = board.figures.every(
      (figures, thread) =>
        figures[Figure.finished] ||
        figures[Figure.asleep] ||
        waits[thread] - this.waitsAtHeadway[thread] >= FRUITLESS_WAITS,
    );
    this.quietPolls = allWait ? this.quietPolls + 1 : 0;
    return this.quietPolls >= QUIET_POLLS;
  }
}
