// What the coordinator and a running node say to each other, on every engine. All of it survives JSON.
import type { Fault } from '../faults/fault.ts';
import type { MemberView } from '../layer.ts';
import type { MembershipOrder, MembershipReport } from '../recovery/membership.ts';

export type Order =
  /** `entries`: how many each thread has left under the automatic load; null for no limit. */
  | { kind: 'start'; entries: (number | null)[]; automatic: boolean }
  | { kind: 'automatic'; on: boolean }
  /** One more entry by this thread, outside the automatic load. */
  | { kind: 'ask'; thread: number }
  /** A link fault begins, or with null ends. */
  | { kind: 'fault'; index: number; fault: Fault | null }
  | { kind: 'claimed'; granted: boolean }
  /** The count of entries at which to report a checkpoint. `resume` answers such a report. */
  | { kind: 'checkpoint'; entries: number | null; resume: boolean }
  /** While the trap is on, a thread stops between the resource's read and its write, and reports that. */
  | { kind: 'trap'; on: boolean }
  | { kind: 'proceed'; thread: number }
  /** Ends a trapped thread. */
  | { kind: 'kill-thread'; thread: number; fault: number }
  /** While gated, arriving messages, or timers that fall due, wait for the orders below. */
  | { kind: 'gate'; messages: boolean; timers: boolean }
  /** Slow motion, which is no fault: messages take `delayMs` longer, and recovery allows for `toleratedMs` more. */
  | { kind: 'pace'; delayMs: number; toleratedMs: number }
  /** Acts on one copy of a message at the gate, as soon as it is there. */
  | { kind: 'admit'; from: number; id: number; action: 'deliver' | 'drop' | 'duplicate' }
  | { kind: 'fire'; timer: string }
  | { kind: 'inspect'; ticket: number; detailed: boolean }
  | { kind: 'membership'; order: MembershipOrder }
  /** The served resource's answer: the value read or written, or null for a refusal. */
  | { kind: 'resource'; ticket: number; value: number | null };

/** A node's trace is always written out before any report that follows it. */
export type Report =
  /** A thread has finished its share, or an entry that it was asked for. */
  | { kind: 'rested' }
  /** May this message be one of the fault's `count`? */
  | { kind: 'claim'; index: number }
  | { kind: 'checkpoint'; entries: number }
  | { kind: 'trapped'; thread: number; fence: number }
  | { kind: 'status'; ticket: number; status: NodeStatus }
  | { kind: 'membership'; report: MembershipReport }
  | { kind: 'read'; ticket: number; fence: number }
  | { kind: 'write'; ticket: number; fence: number; value: number }
  /** The user's code threw or misused its port. */
  | { kind: 'failed'; message: string };

export interface NodeStatus {
  /** Towards the protocol; the node's threads may also be waiting for their local lock. */
  phase: 'idle' | 'waiting' | 'granted';
  timers: string[];
  /** Messages that have arrived and are serving their delay. */
  delayed: number;
  /** The longest of the protocol's pending timers and of the delays still to be served. */
  longestWaitMs: number;
  gated: { from: number; id: number; type: string }[];
  /** Only in a detailed inspection. */
  view: MemberView | null;
  /** Only in a detailed inspection of a gated node: all of its state and what waits at its gate, as text. */
  fingerprint?: string;
}
