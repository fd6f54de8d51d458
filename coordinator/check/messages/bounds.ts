import type { Fairness } from '../../../shared/fairness/fairness-obligations.ts';
import { readBudgets } from '../../../shared/faults/budgets.ts';
import type { Params, Protocol } from '../../../shared/protocols/protocol.ts';
import { isDuration, resolveParams } from '../../../shared/scenario/params.ts';
import type { Recovery } from '../../../shared/stack/protocol-stack.ts';
import { counted, listed, nodeName, round } from '../../../shared/util/format.ts';
import { describeFairness } from '../check-result.ts';

export const linkKinds = ['fifo', 'unordered'] as const;
const budgetKinds = ['drop', 'duplicate', 'crash', 'restart'] as const;

/** The most faults of each kind in one run. */
export type Budgets = Record<(typeof budgetKinds)[number], number>;

/** The bounds of a check with time. Each is a whole number of ticks. */
export interface TimeBounds {
  maxDelayMs: number;
  /** Without it, a section may last any time. */
  maxHoldMs?: number;
  maxPauseMs?: number;
  maxDrift?: number;
  maxTimeMs?: number;
  /** It is 0 only while every bound and timer is 0. */
  tickMs: number;
}

/** What a verdict on a protocol covers. */
export interface ProtocolBounds {
  nodes: number;
  entries: number | 'forever';
  links: (typeof linkKinds)[number];
  faults: Budgets;
  recovery: Recovery;
  fairness: Fairness;
  /** As the user gave them. The protocol's defaults fill in the rest. */
  params?: Params;
  time?: TimeBounds;
  /** Only this many nodes ask for the lock: those with the highest ids, since n0 is often a server. */
  askers?: number;
  /** With time, how often each node's timers whose names begin with "retry" may fire. */
  retries?: number;
}

export const noFaults: Readonly<Budgets> = { drop: 0, duplicate: 0, crash: 0, restart: 0 };

export function parseBudgets(text: string): Budgets {
  return { ...noFaults, ...readBudgets(text, budgetKinds, 1) };
}

/** A restart needs a crash before it, so its budget buys that crash too. */
export function crashBudget({ crash, restart }: Budgets): number {
  return Math.max(crash, restart);
}

export function askersOf({ nodes, askers = nodes }: ProtocolBounds): number[] {
  return [...Array(nodes).keys()].slice(-askers);
}

/** Exact, unlike `formatMs`, since a bound one tick away may have another verdict. */
export function formatTime(ms: number): string {
  return ms >= 1000 && ms % 100 === 0 ? `${ms / 1000} s` : `${round(ms, 3)} ms`;
}

export function describeBounds(protocol: Protocol, bounds: ProtocolBounds): string[] {
  const { nodes, entries, links, faults, recovery, fairness, time, askers = nodes, retries } = bounds;
  const params = Object.entries(resolveParams(protocol, bounds.params)).map(
    ([name, value]) => `${name} = ${isDuration(protocol.params?.[name] ?? 0) ? formatTime(value as number) : value}`,
  );
  const budgets = [
    faults.drop > 0 && counted(faults.drop, 'drop'),
    faults.duplicate > 0 && counted(faults.duplicate, 'duplicate'),
    faults.crash > 0 && counted(crashBudget(faults), 'crash', 'crashes'),
    faults.restart > 0 && counted(faults.restart, 'restart'),
  ].filter((budget) => budget !== false);
  return [
    counted(nodes, 'node'),
    entries === 'forever' ? 'any number of entries' : `up to ${counted(entries, 'entry', 'entries')} each`,
    ...(askers < nodes ? [`only ${listed(askersOf(bounds).map(nodeName))} ${askers === 1 ? 'asks' : 'ask'}`] : []),
    ...(retries === undefined
      ? []
      : [retries === 0 ? 'no retries' : `up to ${counted(retries, 'retry', 'retries')} each`]),
    links === 'fifo' ? 'FIFO links' : 'unordered links',
    budgets.length === 0 ? 'no faults' : `up to ${listed(budgets)}`,
    ...(recovery === 'none' ? [] : [`recovery by ${recovery}`]),
    describeFairness(fairness),
    ...(time ? describeTime(time) : []),
    ...params,
  ];
}

function describeTime({ maxDelayMs, maxHoldMs, maxPauseMs, maxDrift, maxTimeMs, tickMs }: TimeBounds): string[] {
  return [
    tickMs === 0 ? 'discrete time' : `discrete time in ticks of ${formatTime(tickMs)}`,
    `delays up to ${formatTime(maxDelayMs)}`,
    maxHoldMs === undefined ? 'holds of any length' : `holds up to ${formatTime(maxHoldMs)}`,
    maxPauseMs ? `one pause up to ${formatTime(maxPauseMs)}` : 'no pauses',
    maxDrift ? `clock drift up to ${round(100 * maxDrift, 6)}%` : 'no clock drift',
    ...(maxTimeMs === undefined ? [] : [`the first ${formatTime(maxTimeMs)}`]),
  ];
}
