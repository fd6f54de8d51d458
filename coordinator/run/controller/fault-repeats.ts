// The timing of `every`, and the draws of `node=random`.
//
// Faults that never stop would keep a stuck cluster changing, so no stall could ever be found. Repeats are therefore
// skipped while the cluster has work and completes no entry for a long time. They go on after the next entry.

import type { Fault } from '../../../shared/faults/fault.ts';
import { upperMs } from '../../../shared/scenario/distribution.ts';
import type { Timer } from '../../../shared/time/clock.ts';
import { type Random, seededRandom, streams } from '../../../shared/util/random.ts';
import type { RunContext } from './run-context.ts';

interface Series {
  readonly index: number;
  readonly fault: Fault;
  readonly everyMs: number;
  timer: Timer | null;
  /** The cluster's count of entries at the last repeat. */
  entries: number;
  /** How many repeats since the latest entry have found the cluster with work to do. */
  idleRepeats: number;
}

const skipAfter = { repeats: 3, ms: 5000 };

export class FaultRepeats {
  private readonly series = new Map<number, Series>();
  private readonly randoms = new Map<number, Random>();

  constructor(
    private readonly context: RunContext,
    private readonly onRepeat: (index: number, fault: Fault) => void,
  ) {}

  get all(): Pick<Series, 'index' | 'fault'>[] {
    return [...this.series.values()];
  }

  /** The faults that will happen again even if nobody enters. */
  get expected(): Fault[] {
    return [...this.series.values()].filter((series) => !this.isSuspended(series)).map(({ fault }) => fault);
  }

  /** Called when a fault happens for the first time. */
  begin(index: number, fault: Fault): void {
    if (fault.every === undefined) return;
    const { cluster, clock } = this.context;
    const series: Series = {
      index,
      fault,
      everyMs: fault.every,
      timer: null,
      entries: cluster.entries,
      idleRepeats: 0,
    };
    this.series.set(index, series);
    this.schedule(series, clock.now() + fault.every);
  }

  cancel(index: number): void {
    this.series.get(index)?.timer?.cancel();
    this.series.delete(index);
  }

  /** Undefined if there is no candidate. */
  draw(index: number, candidates: number[]): number | undefined {
    const random = this.randoms.get(index) ?? seededRandom(this.context.plan.seed, streams.victims, index);
    this.randoms.set(index, random);
    return candidates.at(Math.floor(random() * candidates.length));
  }

  private schedule(series: Series, atMs: number): void {
    const { plan, clock, cluster } = this.context;
    if (atMs >= (plan.durationMs ?? Infinity)) return this.cancel(series.index);
    series.timer = clock.at(atMs, () => {
      if (cluster.entries !== series.entries) series.idleRepeats = 0;
      else if (this.mayHaveWork(series)) series.idleRepeats++;
      series.entries = cluster.entries;
      if (!this.isSuspended(series)) this.onRepeat(series.index, series.fault);
      // This comes second, so that a `for` as long as `every` ends before the next repeat begins.
      this.schedule(series, Math.max(atMs + series.everyMs, clock.now()));
    });
  }

  /** A node that is stopped may want to ask. So may one that is stopped again as soon as it has come back. */
  private mayHaveWork({ fault, everyMs }: Series): boolean {
    const { threadsIn, nodes } = this.context.cluster;
    const stopsAgain = (fault.kind === 'pause' || fault.kind === 'crash') && (fault.for ?? 0) >= everyMs;
    return (
      stopsAgain || threadsIn.waiting + threadsIn.inside > 0 || nodes.some(({ up, paused }) => !up || paused !== null)
    );
  }

  private isSuspended({ idleRepeats, everyMs }: Series): boolean {
    const { hold, think } = this.context.plan;
    return idleRepeats > skipAfter.repeats && idleRepeats * everyMs > skipAfter.ms + 2 * upperMs(hold) + upperMs(think);
  }
}
