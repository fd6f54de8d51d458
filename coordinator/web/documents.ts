// What the page is given, by the live server or inside a report. Types only, since the page imports them too.
import type { Awaited } from '../../shared/protocols/protocol.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import type { Formula, TraceEvent } from '../../shared/trace/events.ts';
import type { Outcome } from '../compare/outcome.ts';
import type { ThreadReplayResult } from '../explore/threads/replay-result.ts';
import type { RunResult } from '../judge/result.ts';

/** A stretch of a trace that can be drawn by itself. */
export interface Stretch {
  /** Earlier events that are still in force at its start: open sections, faults that are on, messages on their way. */
  opening: TraceEvent[];
  /** The place of its first event in the whole trace. */
  first: number;
  events: TraceEvent[];
}

/** What stays the same while a cluster lives. */
export interface Subject {
  name: string;
  setting: string;
  scenario: Scenario;
  messageTypes: string[];
}

export interface LiveNode {
  state: 'idle' | 'waiting' | 'inside' | 'paused' | 'evicted' | 'dead';
  pid: number | null;
  tokens: string[];
  threads: { phase: string; entries: number }[];
  waitingFor: Awaited[];
  /** The protocol's own. A frame has them for the chosen node only. */
  variables: unknown;
}

export interface HeldMessage {
  from: number;
  to: number;
  id: number;
  type: string;
}

export interface LiveState {
  nowUs: number;
  nodes: LiveNode[];
  /** The faults that are on or yet to start. */
  faults: { index: number; text: string; active: boolean }[];
  automatic: boolean;
  slowMs: number;
  /** Oldest first; null while deliveries are not held. */
  held: HeldMessage[] | null;
  /** The names of the tokens that the protocol has been seen to hold. */
  tokens: string[];
  violationUs: number | null;
  notices: string[];
  result: RunResult;
}

/** The page answers each frame with the id of its chosen node, and only then is sent the next. */
export interface Frame {
  subject: Subject;
  state: LiveState;
  first: number;
  events: TraceEvent[];
  /** Set when `events` do not follow on from those of the last frame. */
  opening: TraceEvent[] | null;
}

export type Action =
  | { kind: 'ask' | 'revive'; node: number }
  | { kind: 'automatic' | 'hold'; on: boolean }
  | { kind: 'slow'; ms: number }
  /** Delivers the oldest held message: of all, or of one link. */
  | { kind: 'release'; from?: number; to?: number }
  | { kind: 'fault'; spec: string }
  | { kind: 'end-fault'; index: number }
  | { kind: 'heal' };

export interface Window extends Stretch {
  /** What it was kept for, such as "the violation". */
  reasons: string[];
  /** The place of the most telling of those. */
  focus: number;
}

export interface RunReport {
  kind: 'run';
  subject: Subject;
  result: RunResult;
  warnings: string[];
  /** How many the whole trace has. */
  events: number;
  windows: Window[];
  /** The event at which the picture opens. */
  violation: { place: number; label: 'violation' | 'stall' } | null;
  waits: { fromMs: number; toMs: number; count: number }[];
}

export type Metric = 'messages' | 'sync' | 'wait' | 'throughput';

/** One line of a comparison. A figure is the median over its seeds, and null if none of them was sound. */
export interface Point extends Record<Metric, number | null> {
  /** The protocol, and whatever else but size and load tells it from the others. */
  series: string;
  nodes: number;
  load: string;
  formula: Formula | null;
}

export interface ComparisonReport {
  kind: 'comparison';
  title: string;
  tables: { title: string; columns: { title: string; align?: string; cells: string[] }[] }[];
  legend: string[];
  notes: { heading: string; sentences: string[]; replay: string | null }[];
  points: Point[];
  outcomes: Partial<Record<Outcome, number>>;
  syncUnit: string;
  isSimulated: boolean;
}

export type ThreadsReport = { kind: 'threads' } & Omit<ThreadReplayResult, 'out'>;

export type Report = RunReport | ComparisonReport | ThreadsReport;
export type PageDocument = Report | { kind: 'live' };
