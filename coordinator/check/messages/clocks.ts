// What time means for one node: how long its timers have left, how long it has been inside, and its retries.
// Only spans are kept, never moments, so that a search with time can still be finite.

import { recoveryTimerPrefix } from '../../../shared/stack/layer.ts';
import { round } from '../../../shared/util/format.ts';
import { Interner } from '../search/interner.ts';
import type { TimeBounds } from './bounds.ts';
import { type NodeTransition, type TransitionCache, timerInput } from './transition-cache.ts';

/**
 * With drift, or with a given tick, a timer may be due between two ticks. Rounding `outward` lets it fire at either, so
 * every real run is covered and "holds" is true. Rounding `inward` keeps only real runs, so "violated" is true.
 */
export type Rounding = 'outward' | 'inward';

interface PendingTimer {
  timer: number;
  /** The least and the most that can be left on the node's own clock. They differ with drift or a random length. */
  leastMs: number;
  mostMs: number;
  /** The node's timers that are due earlier. They follow the same clock, so they must fire first. */
  after: number[];
}

interface ClockValue {
  timers: PendingTimer[];
  /** The ticks that it has spent in its section, or null where they are not counted. */
  held: number | null;
  retries: number;
}

export interface NodeClock extends ClockValue {
  /** The pending timers that cannot fire now. */
  waiting: number[];
  /** Whether the node must act before the next tick. */
  isDue: boolean;
  /** Whether it is a retry beyond the limit that is due, so that the search cannot follow this run further. */
  isCut: boolean;
  /** The clock one tick later, if the node runs and if it is paused. */
  older: [running?: number, paused?: number];
  next: Map<NodeTransition, number>;
}

export class ModelClocks {
  private readonly numbers = new Interner<NodeClock>();
  readonly values: readonly NodeClock[] = this.numbers.values;
  /** Whether a timer was ever due between two ticks. If not, both roundings give the same search. */
  hasRounded = false;
  reachedRetryLimit = false;
  /** What one tick is on the fastest clock, and on the slowest. */
  private readonly fastMs: number;
  private readonly slowMs: number;

  constructor(
    private readonly time: TimeBounds,
    private readonly maxRetries: number | undefined,
    private readonly rounding: Rounding,
    private readonly transitions: TransitionCache,
  ) {
    const { tickMs, maxDrift = 0 } = time;
    [this.fastMs, this.slowMs] = [round(tickMs * (1 + maxDrift), 9), round(tickMs * (1 - maxDrift), 9)];
    this.numberOf({ timers: [], held: null, retries: 0 });
  }

  after(number: number, input: number, transition: NodeTransition): number {
    const clock = this.values[number];
    let next = clock.next.get(transition);
    if (next === undefined) {
      next = this.numberOf(this.apply(clock, input, transition));
      clock.next.set(transition, next);
    }
    return next;
  }

  afterCrash(number: number): number {
    return this.numberOf({ timers: [], held: null, retries: this.values[number].retries });
  }

  /** Timers run on during a pause, but the pause does not count toward the hold. */
  afterTick(number: number, isPaused: boolean): number {
    const { timers, held, retries, older } = this.values[number];
    const less = (ms: number, tickMs: number): number => Math.max(0, round(ms - tickMs, 9));
    older[isPaused ? 1 : 0] ??= this.numberOf({
      timers: timers.map((pending) => ({
        ...pending,
        leastMs: less(pending.leastMs, this.fastMs),
        mostMs: less(pending.mostMs, this.slowMs),
      })),
      held: held === null || isPaused ? held : held + 1,
      retries,
    });
    return older[isPaused ? 1 : 0] as number;
  }

  private apply(clock: ClockValue, input: number, { local, entered, settings }: NodeTransition): ClockValue {
    const { phase, timers: pending } = this.transitions.locals[local];
    const isKept = (timer: number): boolean => pending.includes(timer) && !settings.some((set) => set.timer === timer);
    const timers = clock.timers
      .filter(({ timer }) => isKept(timer))
      .map((kept) => ({ ...kept, after: kept.after.filter(isKept) }));
    for (const { timer, minMs: leastMs, maxMs: mostMs } of settings) {
      // A retransmission may come at any time, as in a search without time.
      if (this.transitions.timers[timer].name.startsWith(recoveryTimerPrefix)) continue;
      for (const other of timers) if (mostMs < other.leastMs) other.after.push(timer);
      const after = timers.filter((other) => other.mostMs < leastMs).map((other) => other.timer);
      timers.push({ timer, leastMs, mostMs, after });
    }
    for (const { after } of timers) after.sort((a, b) => a - b);
    const countsHold = phase === 'inside' && this.time.maxHoldMs !== undefined;
    const hasRetried = input <= timerInput(0) && this.isLimited(timerInput(input));
    return {
      timers: timers.sort((a, b) => a.timer - b.timer),
      held: !countsHold ? null : entered ? 0 : clock.held,
      retries: clock.retries + (hasRetried ? 1 : 0),
    };
  }

  private isLimited(timer: number): boolean {
    return this.maxRetries !== undefined && this.transitions.timers[timer].name.startsWith('retry');
  }

  private numberOf(value: ClockValue): number {
    return this.numbers.intern(JSON.stringify([value.timers, value.held, value.retries]), () => {
      const { maxHoldMs = 0, tickMs } = this.time;
      const isOutward = this.rounding === 'outward';
      const waiting: number[] = [];
      let isDue = value.held !== null && round(value.held * tickMs, 3) >= maxHoldMs;
      let isCut = false;
      for (const { timer, leastMs, mostMs, after } of value.timers) {
        const startsBeforeTick = leastMs > 0 && leastMs < this.fastMs;
        const endsBeforeTick = mostMs > 0 && mostMs < this.slowMs;
        this.hasRounded ||= startsBeforeTick || endsBeforeTick;
        const mayFire = after.length === 0 && (leastMs === 0 || (isOutward && startsBeforeTick));
        const mustFire = mostMs === 0 || (!isOutward && endsBeforeTick);
        const isBarred = mayFire && this.isLimited(timer) && value.retries === this.maxRetries;
        this.reachedRetryLimit ||= isBarred;
        if (!mayFire || isBarred) waiting.push(timer);
        isDue ||= mustFire;
        isCut ||= mustFire && isBarred;
      }
      return { ...value, waiting, isDue, isCut, older: [], next: new Map() };
    });
  }
}
