// What the page is given, by the live server or inside a report. Types only, since the page imports them too.

import type { Formula } from '../../shared/trace/events.ts';
import type { TraceSlice } from '../../shared/trace/recent-events.ts';
import type { ThreadReplayResult } from '../check/threads/replay-result.ts';
import type { RunOutcome } from '../compare/outcome.ts';
import type { RunResult } from '../judge/result.ts';
import type { RunInfo } from '../run/run-info.ts';

export interface Window extends TraceSlice {
  /** What it was kept for, such as "the violation". */
  reasons: string[];
  /** The place of the most telling of those. */
  focus: number;
}

export interface RunReport {
  kind: 'run';
  subject: RunInfo;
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
export interface ChartPoint extends Record<Metric, number | null> {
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
  points: ChartPoint[];
  outcomes: Partial<Record<RunOutcome, number>>;
  syncUnit: string;
  isSimulated: boolean;
}

export type ThreadsReport = { kind: 'threads' } & Omit<ThreadReplayResult, 'out'>;

export type ReportData = RunReport | ComparisonReport | ThreadsReport;
export type PageData = ReportData | { kind: 'live' };
