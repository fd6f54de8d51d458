import { addedDelayMs, type Fault } from '../faults/fault.ts';
import { parseFault } from '../faults/grammar.ts';
import { readDurationMs } from '../util/value-readers.ts';
import { type Distribution, readDistribution, upperMs } from './distribution.ts';
import type { Scenario } from './scenario.ts';

/** A scenario as the engines use it, with durations in milliseconds and faults parsed. */
export interface Plan extends Omit<Scenario, 'duration' | 'warmup' | 'hold' | 'think' | 'latency' | 'faults'> {
  /** When threads stop asking: the warm-up plus the scenario's `duration`. */
  durationMs: number | null;
  warmupMs: number;
  patienceMs?: number;
  hold: Distribution;
  think: Distribution;
  latency: Distribution;
  /** The mean of `hold`. */
  holdMs: number;
  /** The mean of `latency`. */
  latencyMs: number;
  /** What recovery takes for a link's usual delay: a high latency, plus the `delay` faults that never end. */
  usualDelayMs: number;
  faults: Fault[];
  /** Traces the timers of an untimed protocol too. From them, `hunt` learns on what scale to draw its faults. */
  traceTimers?: boolean;
}

/** Simulated time must pass even when `hold` and `latency` are 0, or a `duration` would never end. */
export const shortestStepMs = 0.01;

export function planOf({ duration, warmup, faults: lines, ...rest }: Scenario): Plan {
  const floorMs = rest.engine === 'sim' ? shortestStepMs : 0;
  const [hold, latency] = [rest.hold, rest.latency].map((text): Distribution => {
    const distribution = readDistribution(text);
    return distribution.meanMs < floorMs ? { kind: 'constant', meanMs: floorMs } : distribution;
  });
  const warmupMs = readDurationMs(warmup ?? 0);
  const faults = lines.map(parseFault);
  const lasting = faults.filter((fault) => fault.for === undefined && fault.count === undefined);
  return {
    ...rest,
    durationMs: duration === null ? null : warmupMs + readDurationMs(duration),
    warmupMs,
    ...(rest.patience !== undefined && { patienceMs: readDurationMs(rest.patience) }),
    hold,
    think: readDistribution(rest.think),
    latency,
    holdMs: hold.meanMs,
    latencyMs: latency.meanMs,
    usualDelayMs: lasting.reduce((sum, fault) => sum + addedDelayMs(fault, latency.meanMs), upperMs(latency)),
    faults,
  };
}

/** How often a thread of this node asks, compared with the average thread. It is 1 unless `hot` is given. */
export function loadFactor({ nodes, hot }: Pick<Scenario, 'nodes' | 'hot'>, node: number): number {
  if (hot === undefined || nodes === 1) return 1;
  return nodes * (node === 0 ? hot : (1 - hot) / (nodes - 1));
}

/** The entries that each thread of this node must make. With `hot`, `entries` is the average over all threads. */
export function entriesPerThread(scenario: Pick<Scenario, 'nodes' | 'hot' | 'entries'>, node: number): number | null {
  return scenario.entries === null ? null : Math.round(scenario.entries * loadFactor(scenario, node));
}

/** Whether the threads ask by themselves. Under the other loads, the coordinator asks for one thread at a time. */
export function isAutomaticLoad(load: Scenario['load']): boolean {
  return load === 'heavy' || load === 'poisson';
}
