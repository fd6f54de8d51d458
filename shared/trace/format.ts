// Which traces need format 2. All others are saved as format 1, so that older versions can still read them.

import { parseFault } from '../faults/grammar.ts';
import { readDistribution } from '../scenario/distribution.ts';
import type { TraceEvent, TraceHeader } from './events.ts';

export function headerNeedsFormat2({ scenario, protocol }: TraceHeader): boolean {
  const { params, warmup, rate, hot, stagger, hold, think, latency, faults } = scenario;
  return (
    protocol.timed === true ||
    [params, warmup, rate, hot, stagger].some((value) => value !== undefined) ||
    [hold, think, latency].some((text) => readDistribution(text).kind !== 'constant') ||
    faults.some(faultNeedsFormat2)
  );
}

/** A header cannot foretell these events: any protocol may give a token, and a live cluster takes any fault. */
export function eventNeedsFormat2(event: TraceEvent): boolean {
  if (event.kind === 'enter') return event.token !== undefined;
  return (
    event.kind === 'lost' || event.kind === 'invariant' || (event.kind === 'fault' && faultNeedsFormat2(event.text))
  );
}

function faultNeedsFormat2(text: string): boolean {
  const { kind, node, every } = parseFault(text);
  return kind === 'clock' || node === 'random' || every !== undefined;
}
