// What the coordinator and a running node say to each other, on every engine. All of it survives JSON.

import type { Fault } from '../faults/fault.ts';
import type { MembershipCommand, MembershipMessage } from '../membership/membership-messages.ts';
import type { NodeStatus } from '../trace/node-status.ts';

export type Command =
  /** `entries`: how many each thread has left under the automatic load; null for no limit. */
  | { kind: 'start'; entries: (number | null)[]; automatic: boolean }
  | { kind: 'automatic'; on: boolean }
  /** One more entry by this thread, outside the automatic load. */
  | { kind: 'ask'; thread: number }
  /** A link fault begins, or with null ends. */
  | { kind: 'fault'; index: number; fault: Fault | null }
  | { kind: 'fault-reserved'; granted: boolean }
  /** The count of entries at which to report a checkpoint. `resume` answers such a report. */
  | { kind: 'entry-trigger'; entries: number | null; resume: boolean }
  /** While the trap is on, a thread stops between the resource's read and its write, and reports that. */
  | { kind: 'breakpoint'; on: boolean }
  | { kind: 'continue'; thread: number }
  /** Ends a trapped thread. */
  | { kind: 'kill-thread'; thread: number; fault: number }
  /** While gated, arriving messages, or timers that fall due, wait for the orders below. */
  | { kind: 'hold-delivery'; messages: boolean; timers: boolean }
  /** Slow motion, which is no fault: messages take `delayMs` longer, and recovery allows for `toleratedMs` more. */
  | { kind: 'set-delay'; delayMs: number; toleratedMs: number }
  /** Acts on one copy of a message at the gate, as soon as it is there. */
  | { kind: 'release-message'; from: number; id: number; action: 'deliver' | 'drop' | 'duplicate' }
  | { kind: 'fire'; timer: string }
  | { kind: 'inspect'; ticket: number; detailed: boolean }
  | { kind: 'membership'; order: MembershipCommand }
  /** The served resource's answer: the value read or written, or null for a refusal. */
  | { kind: 'resource'; ticket: number; value: number | null };

/** A node's trace is always written out before any report that follows it. */
export type NodeMessage =
  /** A thread has finished its share, or an entry that it was asked for. */
  | { kind: 'idle' }
  /** May this message be one of the fault's `count`? */
  | { kind: 'reserve-fault'; index: number }
  | { kind: 'entry-trigger'; entries: number }
  | { kind: 'at-breakpoint'; thread: number; fence: number }
  | { kind: 'status'; ticket: number; status: NodeStatus }
  | { kind: 'membership'; report: MembershipMessage }
  | { kind: 'read'; ticket: number; fence: number }
  | { kind: 'write'; ticket: number; fence: number; value: number }
  /** The user's code threw or misused its port. */
  | { kind: 'failed'; message: string };
