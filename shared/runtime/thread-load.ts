// When one thread asks under the automatic load, and how long it holds and thinks. Inline threads and workers share
// this, so a seed gives the same workload on every engine and for every protocol.

import { drawExponential, drawMs } from '../scenario/distribution.ts';
import { loadFactor, type Plan } from '../scenario/plan.ts';
import { microseconds } from '../time/clock.ts';
import { type Random, seededRandom, streams } from '../util/random.ts';

export interface ThreadId {
  node: number;
  incarnation: number;
  thread: number;
}

/** What the trace says of a Poisson request. */
export interface Arrival {
  arrivedUs: number;
  backlog: number;
}

/** The times of a Poisson process, one after another. */
class ArrivalTimes {
  nextMs = 0;
  /** How many arrivals may still count towards `entries`. */
  left = 0;

  constructor(
    private readonly plan: Plan,
    private readonly meanGapMs: number,
    private readonly random: Random,
  ) {}

  startAt(nowMs: number): void {
    this.nextMs = Number.isFinite(this.meanGapMs) ? nowMs + drawExponential(this.meanGapMs, this.random) : Infinity;
  }

  get hasEnded(): boolean {
    return this.left <= 0 || this.nextMs >= (this.plan.durationMs ?? Infinity);
  }

  advance(): void {
    if (this.nextMs >= this.plan.warmupMs) this.left--;
    this.startAt(this.nextMs);
  }
}

export class ThreadLoad {
  private entriesLeft: number;
  /** Under the heavy load, the thread does not ask before this time. */
  private readyAtMs = 0;
  /** The queue is never stored. It is what lies between two readers of the same random stream. */
  private queue: { head: ArrivalTimes; tail: ArrivalTimes; length: number } | null = null;
  private starts = 0;
  private readonly holdRandom: Random;
  private readonly thinkRandom: Random;

  /** `entries` is null if only the duration ends the load. */
  constructor(
    private readonly plan: Plan,
    private readonly id: ThreadId,
    entries: number | null,
  ) {
    this.entriesLeft = entries ?? Infinity;
    this.holdRandom = this.stream(streams.hold);
    this.thinkRandom = this.stream(streams.think);
  }

  /** Called whenever the automatic load is switched on. Nothing arrives while it is off. */
  start(nowMs: number): void {
    const { plan, id } = this;
    if (plan.load === 'poisson') {
      const meanGapMs = 1000 / ((plan.rate ?? 0) * loadFactor(plan, id.node));
      const [head, tail] = [0, 1].map(() => {
        const times = new ArrivalTimes(plan, meanGapMs, this.stream(streams.arrivals, this.starts));
        times.left = this.entriesLeft;
        times.startAt(nowMs);
        return times;
      });
      this.queue = { head, tail, length: 0 };
    } else if (plan.stagger && id.incarnation === 0) this.readyAtMs = nowMs + staggerMs(plan, id);
    this.starts++;
  }

  isOver(nowMs: number): boolean {
    return this.entriesLeft <= 0 || this.isPastDuration(nowMs);
  }

  isPastDuration(nowMs: number): boolean {
    return nowMs >= (this.plan.durationMs ?? Infinity);
  }

  /** When the next request is due, or the duration ends if that comes first. It may be in the past. */
  get dueMs(): number {
    return Math.min(this.queue?.head.nextMs ?? this.readyAtMs, this.plan.durationMs ?? Infinity);
  }

  isDue(nowMs: number): boolean {
    return !this.isOver(nowMs) && this.dueMs <= nowMs;
  }

  /** Takes the request that is due. */
  take(nowMs: number): Arrival | undefined {
    const { queue } = this;
    const arrivedMs = queue?.head.nextMs ?? nowMs;
    if (arrivedMs >= this.plan.warmupMs) this.entriesLeft--;
    if (queue === null) return undefined;
    const backlog = this.backlog(nowMs) - 1;
    queue.head.advance();
    queue.length--;
    return { arrivedUs: microseconds(arrivedMs), backlog };
  }

  /** How many requests have arrived and have not been taken. */
  backlog(nowMs: number): number {
    const { queue } = this;
    if (queue === null) return 0;
    for (const { tail } = queue; !tail.hasEnded && tail.nextMs <= nowMs; tail.advance()) queue.length++;
    return queue.length;
  }

  /** Starts the pause between an exit and the next request. */
  think(nowMs: number): void {
    this.readyAtMs = nowMs + drawMs(this.plan.think, this.thinkRandom);
  }

  drawHoldMs(): number {
    return drawMs(this.plan.hold, this.holdRandom);
  }

  /** Most streams are never used, and a large cluster has many, so each is made at its first draw. */
  private stream(...path: number[]): Random {
    const { node, incarnation, thread } = this.id;
    let random: Random | undefined;
    return () => {
      random ??= seededRandom(this.plan.seed, node, incarnation, ...path, thread);
      return random();
    };
  }
}

const leastStaggerMs = 0.1;
let staggered: { plan: Plan; ranks: number[] } | undefined;

/**
 * The first requests are a little more than one message delay apart, so that each has been heard before the next is
 * made. Otherwise all would carry the same timestamp, and the node ids would decide the order after all.
 */
function staggerMs(plan: Plan, { node, thread }: ThreadId): number {
  if (staggered?.plan !== plan) staggered = { plan, ranks: shuffledRanks(plan) };
  return staggered.ranks[node * plan.threads + thread] * Math.max(1.125 * plan.latencyMs, leastStaggerMs);
}

function shuffledRanks({ seed, nodes, threads }: Plan): number[] {
  const random = seededRandom(seed, streams.stagger);
  const ranks = Array.from({ length: nodes * threads }, (_, rank) => rank);
  for (let last = ranks.length - 1; last > 0; last--) {
    const other = Math.floor(random() * (last + 1));
    [ranks[last], ranks[other]] = [ranks[other], ranks[last]];
  }
  return ranks;
}
