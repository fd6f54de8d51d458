// Chooses the tick of a search with time, and makes sure that no verdict rests on rounding a timer to it.

import type { LoadedProtocol } from '../../../shared/protocols/loaded-protocol.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { formatCount } from '../../../shared/util/format.ts';
import { formatTime, type ProtocolBounds, type TimeBounds } from './bounds.ts';
import { isSafe, isUnsafe, type Judgement, judgeSearch, type ProtocolSearchOptions } from './judge-search.ts';
import { safetyProperties } from './safety.ts';

/** The bounds as the user gave them. Without a tick, the search finds the largest that fits. */
export type GivenTimeBounds = Omit<TimeBounds, 'tickMs'> & { tickMs?: number };

/** The parts into which the tick is split, in turn, while a verdict depends on rounding. */
const refinements = [2, 4, 5, 10];
const mostTicks = 1_000_000;

/** Ends a search that has met a timer which its tick does not divide. */
class TickTooLong extends Error {}

/** It remembers the timers that it has met, so that later searches of the protocol begin with the right tick. */
export class TimedSearch {
  longestTimerMs = 0;
  private timersDivisorMs = 0;

  constructor(private readonly protocol: LoadedProtocol) {}

  /** The largest tick that divides the bounds and all the timers met so far, unless one is given. */
  tickFor({ tickMs, maxDelayMs, maxHoldMs = 0, maxPauseMs = 0, maxTimeMs = 0 }: GivenTimeBounds): number {
    const spans = [maxDelayMs, maxHoldMs, maxPauseMs, maxTimeMs];
    const tick = tickMs ?? spans.reduce(greatestDivisor, this.timersDivisorMs);
    for (const ms of spans) {
      const pair = `${formatTime(ms)} in ticks of ${formatTime(tick)}`;
      if (greatestDivisor(ms, tick) !== tick)
        throw new InputError(`--tick must divide every bound, but cannot count ${pair}`);
      if (ms / tick > mostTicks)
        throw new InputError(`${pair} is more than ${formatCount(mostTicks)} ticks; give a longer --tick`);
    }
    return tick;
  }

  async judge(bounds: ProtocolBounds, time: GivenTimeBounds, options: ProtocolSearchOptions): Promise<Judgement> {
    let judgement = await this.judgeBothWays(bounds, time, options);
    const tickUs = Math.round(1000 * this.tickFor(time));
    for (const parts of time.tickMs === undefined ? refinements : []) {
      if (!restsOnRounding(judgement) || tickUs % parts !== 0) continue;
      const finer = await this.judgeBothWays(bounds, { ...time, tickMs: tickUs / parts / 1000 }, options);
      if (finer.end !== 'complete' && !isUnsafe(finer)) break;
      judgement = finer;
    }
    if (restsOnRounding(judgement)) {
      judgement.explanation.push('The answer depends on timers that are due between two ticks. Give a shorter --tick.');
    }
    return judgement;
  }

  private async judgeBothWays(
    bounds: ProtocolBounds,
    time: GivenTimeBounds,
    options: ProtocolSearchOptions,
  ): Promise<Judgement> {
    const outward = await this.judgeOnce(bounds, time, { ...options, rounding: 'outward' });
    if (!outward.hasRounded || !isUnsafe(outward)) return outward;
    const inward = await this.judgeOnce(bounds, time, { ...options, rounding: 'inward' });
    for (const property of safetyProperties) {
      if (inward.properties[property] === 'violated' || outward.properties[property] === undefined) continue;
      inward.properties[property] = outward.properties[property] === 'holds' ? 'holds' : 'unknown';
    }
    return inward;
  }

  private async judgeOnce(
    bounds: ProtocolBounds,
    time: GivenTimeBounds,
    options: ProtocolSearchOptions,
  ): Promise<Judgement> {
    for (;;) {
      const tickMs = this.tickFor(time);
      const onDuration = (ms: number): void => {
        this.longestTimerMs = Math.max(this.longestTimerMs, ms);
        this.timersDivisorMs = greatestDivisor(this.timersDivisorMs, ms);
        if (this.tickFor(time) !== tickMs) throw new TickTooLong();
      };
      try {
        return await judgeSearch(this.protocol, { ...bounds, time: { ...time, tickMs } }, { ...options, onDuration });
      } catch (error) {
        if (!(error instanceof TickTooLong)) throw error;
      }
    }
  }
}

/** Whether a violation showed with timers rounded outward, and none with timers rounded inward. */
function restsOnRounding(judgement: Judgement): boolean {
  const { end, failure, hasRounded = false } = judgement;
  return hasRounded && end === 'complete' && failure === undefined && !isSafe(judgement) && !isUnsafe(judgement);
}

/** Of two spans in ms, to the microsecond. */
function greatestDivisor(aMs: number, bMs: number): number {
  let [a, b] = [Math.round(aMs * 1000), Math.round(bMs * 1000)];
  while (b !== 0) [a, b] = [b, a % b];
  return a / 1000;
}
