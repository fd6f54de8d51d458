import type { RecordEvent } from '../trace/events.ts';
import type { Report } from './control.ts';

/** The counter that a thread reads and writes back inside the section. Null is a refusal of the fence. */
export interface Resource {
  read(fence: number, done: (value: number | null) => void): void;
  write(fence: number, value: number, done: (value: number | null) => void): void;
}

/** What a `work` file's default export is given. */
export interface WorkContext {
  node: number;
  thread: number;
  fence: number;
}

export interface WorkloadHost {
  /** Asks for the cluster's grant. `Workload.grant` is never called from inside this. */
  request(): void;
  /** Gives the grant back, with the fence of the last entry made under it. */
  release(fence: number): void;
  record: RecordEvent;
  report(report: Report): void;
}

/** A node's contending threads: real workers, or the inline ones that the event loop or the simulator runs. */
export interface Workload {
  start(entries: (number | null)[], automatic: boolean): void;
  setAutomatic(on: boolean): void;
  ask(thread: number): void;
  /** Serves at most `most` entries, the first of which takes `fence + 1`. */
  grant(fence: number, most: number): void;
  /** Gives the grant back at the next exit. */
  endBatch(): void;
  setTrap(on: boolean): void;
  proceed(thread: number): void;
  killThread(thread: number, fault: number): void;
  /** Brings the trace up to date with what the threads have done. */
  drain(): void;
}
