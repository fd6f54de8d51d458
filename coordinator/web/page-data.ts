// The data that the page is given, by the live server or inside a report.

import type { TraceSlice } from '../../shared/trace/recent-events.ts';
import type { ThreadReplayResult } from '../check/threads/replay-result.ts';
import type { RunOutcome } from '../compare/comparison.ts';
import type { FilledColumn } from '../compare/comparison-table.ts';
import type { Findings } from '../compare/findings.ts';
import type { Note } from '../compare/notes.ts';
import type { Sweep } from '../compare/sweep.ts';
import type { RunResult } from '../judge/result.ts';
import type { RunInfo } from '../run/run-info.ts';
import type { ThreadsResult } from '../threads/result.ts';

/** A part of the trace that a report keeps. */
export interface TraceWindow extends TraceSlice {
  /** What it was kept for, such as "the violation". */
  reasons: string[];
  /** The place in the trace of the most important of those. */
  focus: number;
}

export interface RunReport {
  kind: 'run';
  subject: RunInfo;
  result: RunResult;
  warnings: string[];
  /** How many events the whole trace has. */
  events: number;
  windows: TraceWindow[];
  /** The event at which the picture opens. */
  violation: { place: number; label: 'violation' | 'stall' } | null;
  waits: { fromMs: number; toMs: number; count: number }[];
}

export interface ComparisonReport extends Sweep {
  kind: 'comparison';
  title: string;
  tables: { title: string; columns: FilledColumn[] }[];
  legend: string[];
  notes: Note[];
  findings: Findings[];
  outcomes: Partial<Record<RunOutcome, number>>;
  syncUnit: string;
  isSimulated: boolean;
  /** Results that were saved without a mean wait are drawn with their median. */
  waitStatistic: 'mean' | 'median';
}

export type ThreadsReport = { kind: 'threads' } & Omit<ThreadReplayResult, 'out'>;

/** Runs on real threads, which keep their figures but no steps. */
export interface ThreadRunsReport {
  kind: 'thread-runs';
  runs: ThreadsResult[];
}

export type ReportData = RunReport | ComparisonReport | ThreadsReport | ThreadRunsReport;
export type PageData = ReportData | { kind: 'live' };

/** JSON in which no text can end the element that holds it. */
export function embeddable(value: unknown): string {
  return JSON.stringify(value).replaceAll('<', '\\u003c');
}
