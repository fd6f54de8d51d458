import { addedDelayMs, type Fault } from '../faults/fault.ts';
import { parseFault } from '../faults/grammar.ts';
import { readDurationMs } from '../util/value-readers.ts';
import type { Scenario } from './scenario.ts';

/** A scenario as the engines use it: durations in milliseconds, faults parsed. */
export interface Plan extends Omit<Scenario, 'duration' | 'hold' | 'think' | 'latency' | 'faults'> {
  durationMs: number | null;
  holdMs: number;
  thinkMs: number;
  latencyMs: number;
  /** What recovery takes for a link's usual delay: the latency, and the delays that never end. */
  usualDelayMs: number;
  faults: Fault[];
}

/** Simulated time must pass even when `hold` and `latency` are 0, or a `duration` would never end. */
export const shortestStepMs = 0.01;

export function planOf({ duration, hold, think, latency, faults: lines, ...rest }: Scenario): Plan {
  const floorMs = rest.engine === 'sim' ? shortestStepMs : 0;
  const latencyMs = Math.max(readDurationMs(latency), floorMs);
  const faults = lines.map(parseFault);
  const lasting = faults.filter((fault) => fault.for === undefined && fault.count === undefined);
  return {
    ...rest,
    durationMs: duration === null ? null : readDurationMs(duration),
    holdMs: Math.max(readDurationMs(hold), floorMs),
    thinkMs: readDurationMs(think),
    latencyMs,
    usualDelayMs: lasting.reduce((sum, fault) => sum + addedDelayMs(fault, latencyMs), latencyMs),
    faults,
  };
}
