// Waiting for a lease to expire is no stall, so the watchdog must know how long that can take.
import type { Fault } from '../../../shared/faults/fault.ts';
import { isProtocolFile } from '../../../shared/protocols/catalogue.ts';
import type { Protocol } from '../../../shared/protocols/protocol.ts';
import { durationParamsMs } from '../../../shared/scenario/params.ts';
import type { Plan } from '../../../shared/scenario/plan.ts';

/**
 * A user's file may keep the length of its lease in a constant, where we cannot see it. Nodes that retry after random
 * waits may also collide many times in a row, and in the simulator it costs little to wait for them.
 */
const longPatienceMs = 60_000;
const leasesAwaited = 3;

/** Both are 0 for a protocol that does not rest on clocks. */
export interface LeaseTimes {
  /** The longest duration among the protocol's params, which is taken to be its lease. */
  lengthMs: number;
  /** The least that a wait for a lease may take. */
  patienceMs: number;
}

/** A node may poll its clock with a short timer, so its pending timers do not always show how long a lease is. */
export function leaseTimesOf(protocol: Protocol, plan: Plan): LeaseTimes {
  if (!protocol.timed) return { lengthMs: 0, patienceMs: 0 };
  const lengthMs = Math.max(0, ...durationParamsMs(protocol, plan.params));
  const leastMs = isProtocolFile(plan.protocol) || plan.engine === 'sim' ? longPatienceMs : 0;
  return { lengthMs, patienceMs: Math.max(leasesAwaited * lengthMs, leastMs) };
}

/** How much true time a wait can take on a clock that these faults have slowed or set back. */
export function onSlowestClock(ms: number, faults: Fault[]): number {
  let [rate, setBackMs] = [1, 0];
  for (const { drift = 0, jump = 0, for: lasts } of new Set(faults)) {
    if (drift < 0) rate *= 1 + drift;
    // A clock that has jumped forward is set back when its fault ends.
    if (jump < 0 || lasts !== undefined) setBackMs += Math.abs(jump);
  }
  return (ms + setBackMs) / rate;
}
