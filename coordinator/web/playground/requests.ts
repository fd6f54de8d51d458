// What the page asks of the worker, and what it gets back.

import type { Properties } from '../../../shared/verdict.ts';
import type { SearchProgress } from '../../check/search/search.ts';
import type { RunPosition, SearchOutcome } from '../../check/stepping/stepper.ts';
import type { RunReport } from '../page-data.ts';
import type { Fields, SourceFile } from './library.ts';

/** The code and the bounds that a request is about. */
export interface Subject {
  file: SourceFile;
  /** Given while the file is the unchanged source of this built-in algorithm. */
  builtIn?: string;
  /** The text is only for reading, and the worker has its own copy of the algorithm. */
  isReadOnly?: boolean;
  settings: Fields;
}

/** What the loaded code says about itself. */
export interface CodeInfo {
  kind: 'threads' | 'protocol';
  /** It rests on clocks or seems to read one, so the bounds on time are offered. */
  usesTime: boolean;
  isLock: boolean;
  hasParams: boolean;
  disciplines: readonly string[];
  warnings: readonly string[];
}

export interface LineMark {
  line: number;
  actor: number;
  label: string;
}

export interface SchedulerView extends Omit<RunPosition, 'scenario'> {
  marks: LineMark[];
  /** The text of a scenario file that replays the steps. */
  scenarioText: string;
  /** For a protocol: the simulator's run of the same steps. */
  run?: RunReport;
}

export interface CheckView {
  bounds: string[];
  properties: Properties;
  states: number;
  elapsedMs: number;
  explanation: string[];
  notes: string[];
  failure?: string;
  counterexamples: {
    title: string;
    stem: string[];
    loop: string[];
    steps: string[];
    /** The size that the check chose, which the steps need. */
    settings: Fields;
  }[];
}

export interface Operations {
  /** If the code loads but does not fit the settings, the page still needs `info` to offer better ones. */
  view(
    subject: Subject,
    steps: string[],
    anyFault: boolean,
  ): { info: CodeInfo; position?: SchedulerView; error?: string };
  searchFrom(subject: Subject, steps: string[], anyFault: boolean): SearchOutcome;
  check(subject: Subject): CheckView;
  /** Threads have no simulator, so they get a random schedule. */
  simulate(
    subject: Subject,
    scenario: Fields,
  ): { failure?: string } & ({ run: RunReport } | { steps: string[]; view: SchedulerView });
}

export type Operation = keyof Operations;
export type JobProgress = Pick<SearchProgress, 'states'> | { events: number };

export type WorkerRequest = { id: number; operation: Operation; args: unknown[] } | 'stop';
export type WorkerReply = { id: number } & ({ progress: JobProgress } | { value: unknown } | { error: string });
