import type { NodeMessage } from '../control/control-messages.ts';
import type { RecordEvent } from '../trace/events.ts';

/** The value that was read or written, or a refusal. A read gives null if its fence is of an epoch that is over. */
export type ResourceAnswer = number | null | 'stale-token';

/** The counter that a thread reads and writes back inside the section. */
export interface Resource {
  read(fence: number, done: (value: ResourceAnswer) => void, token?: number): void;
  write(fence: number, value: number, done: (value: ResourceAnswer) => void, token?: number): void;
}

/** The cluster's permission for this node to enter. */
export interface ClusterGrant {
  /** The first entry takes `fence + 1`. */
  fence: number;
  /** The most entries that may be made under it. */
  entries: number;
  token?: number;
}

export interface WorkloadHost {
  readonly incarnation: number;
  /**
   * Whether the time at a breakpoint counts towards `hold`. It does for a timed protocol, so that a paused holder
   * writes as soon as it wakes and before any timer can warn it, as real code would.
   */
  readonly holdsFromEntry: boolean;
  /** Asks for the cluster's grant. `Workload.grant` is never called from inside this. */
  request(): void;
  /** Gives the grant back, with the fence of the last entry made under it. */
  release(fence: number): void;
  record: RecordEvent;
  report(report: NodeMessage): void;
}

/** A node's contending threads: real workers, or the inline ones that the event loop or the simulator runs. */
export interface Workload {
  start(entries: (number | null)[], automatic: boolean): void;
  setAutomatic(on: boolean): void;
  ask(thread: number): void;
  grant(grant: ClusterGrant): void;
  /**
   * Ends the section without its write, unless that write is already on its way. `done` is given the fence of the last
   * entry once no thread is inside. The grant is then given back through `release`, as usual.
   */
  revoke(done: (fence: number) => void): void;
  /** Gives the grant back at the next exit. */
  endBatch(): void;
  setBreakpoint(on: boolean): void;
  continueThread(thread: number): void;
  killThread(thread: number, fault: number): void;
  /** Brings the trace up to date with what the threads have done. */
  drain(): void;
}
