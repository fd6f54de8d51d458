import type { Epoch } from '../membership/membership-service.ts';
import type { Scenario } from '../scenario/scenario.ts';
import type { NodeStatus } from './node-status.ts';

export const traceFormat = 1;

export interface TraceHeader {
  format: number;
  scenario: Scenario;
  /** The protocol's own name and cost, so that a trace can be read without the protocol's file. */
  protocol: { name: string; formula: Formula | null };
}

/** Messages per entry by the textbook; `max` is null when there is no bound. */
export interface Formula {
  text: string;
  min: number;
  max: number | null;
}

/** A message's id counts up per sender, and jumps to the next multiple of this at each restart. */
export const idsPerIncarnation = 1e10;

/** `node` is -1 in the events that concern the whole cluster. `atUs` counts from the start of the workload. */
type Event<Kind extends string, Fields = unknown> = { kind: Kind; node: number; atUs: number } & Fields;

export type RequestEvent = Event<'request', { thread: number }>;
export type EnterEvent = Event<'enter', { thread: number; fence: number }>;
/** The thread read `read` from the resource and wrote it back plus one, unless that was `refused`. */
export type ExitEvent = Event<'exit', { thread: number; fence: number; read: number; refused: boolean }>;
/** `body` is kept for each node's first messages only, and only if it is small. */
export type SendEvent = Event<
  'send',
  { to: number; id: number; type: string; bytes: number; overhead: boolean; body: unknown }
>;
export type ReceiveEvent = Event<'receive', { from: number; id: number; fence: number }>;

export type LinkFaultEffect = 'dropped' | 'duplicated' | 'delayed' | 'reordered' | 'held' | 'released';
/** `fault` is an index into the run's faults, or null if the link was down or an order did it. */
export type LinkFaultEvent = Event<
  'mishap',
  { what: LinkFaultEffect; from: number; to: number; id: number; type: string; fault: number | null }
>;

export type DownEvent = Event<'down', { fault: number | null; detail: string }>;
export type FaultEvent = Event<'fault', { fault: number; text: string; active: boolean }>;
export type EpochEvent = Event<'epoch', Epoch>;
/** Nobody can enter any more. `statuses` has null for a node that could not be asked. */
export type StallEvent = Event<'stall', { silent: boolean; statuses: (NodeStatus | null)[] }>;

/** A replayed loop has come back to its first state, so it can repeat for ever. The `starved` nodes waited throughout. */
export type LoopEvent = Event<'loop', { steps: number; entries: number; starved: number[] }>;

export type Ending = 'finished' | 'stalled' | 'stopped' | 'interrupted' | 'failed';
export type EndEvent = Event<'end', { ending: Ending; detail: string; counter: number; membershipMessages: number }>;

/** A trace lists these in an order that respects causality; their times need not rise. */
export type TraceEvent =
  | RequestEvent
  | EnterEvent
  | ExitEvent
  | SendEvent
  | ReceiveEvent
  | LinkFaultEvent
  | Event<'note', { text: string }>
  | Event<'regenerated', { token: string }>
  /** The thread has done its share of the automatic load. */
  | Event<'finish', { thread: number }>
  | Event<'thread-down', { thread: number; fault: number }>
  | Event<'up', { incarnation: number; pid: number | null }>
  | DownEvent
  | Event<'pause', { fault: number }>
  | Event<'resume'>
  | FaultEvent
  | EpochEvent
  | StallEvent
  | LoopEvent
  | EndEvent;

export type RecordEvent = (event: TraceEvent) => void;
