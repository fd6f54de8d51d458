import type { Epoch } from '../membership/membership-service.ts';
import type { Scenario } from '../scenario/scenario.ts';
import type { NodeStatus } from './node-status.ts';

/** The newest format. A trace that uses nothing of it is still saved as format 1, which older versions can read. */
export const traceFormat = 2;

export interface TraceHeader {
  format: number;
  scenario: Scenario;
  /** The protocol's own name and cost, so that a trace can be read without the protocol's file. */
  protocol: { name: string; formula: Formula | null; timed?: boolean; client?: true };
}

/** Messages per entry by the textbook; `max` is null when there is no bound. */
export interface Formula {
  text: string;
  min: number;
  max: number | null;
}

/** A message's id counts up per sender, and jumps to the next multiple of this at each restart. */
export const idsPerIncarnation = 1e10;

/** `node` is -1 in the events that concern the whole cluster. `atUs` is true time since the workload began. */
type Event<Kind extends string, Fields = unknown> = { kind: Kind; node: number; atUs: number } & Fields;

/**
 * Under the Poisson load, the request arrived at `arrivedUs` and has waited in its thread's queue since.
 * `backlog` counts the requests that are queued behind it.
 */
export type RequestEvent = Event<'request', { thread: number; arrivedUs?: number; backlog?: number }>;
/** `token` is the protocol's own fencing token. Of the entries that share one grant, only the first carries it. */
export type EnterEvent = Event<'enter', { thread: number; fence: number; token?: number }>;
/** The protocol ended the section before its write. No `exit` follows, and the entry does not count. */
export type LostEvent = Event<'lost', { thread: number; fence: number }>;
/** The thread has done its share of the automatic load. `backlog` counts the Poisson arrivals that it never served. */
export type FinishEvent = Event<'finish', { thread: number; backlog?: number }>;
/** Only a timed protocol's timers are traced. `ms` is the time for which the timer was set, on its node's clock. */
export type TimerEvent = Event<'timer', { name: string; action: 'set' | 'clear' | 'fire'; ms: number }>;
/**
 * The node's clock has jumped by `jumpMs`. It is now `offsetMs` ahead of true time, and runs fast by the fraction
 * `drift`. `fault` is null when the cause is the end of a fault.
 */
export type ClockEvent = Event<'clock', { fault: number | null; jumpMs: number; offsetMs: number; drift: number }>;
/** The thread read `read` from the resource and wrote it back plus one, unless that was `refused`. */
export type ExitEvent = Event<'exit', { thread: number; fence: number; read: number; refused: boolean }>;
/** `body` is kept for each node's first messages only, and only if it is small. */
export type SendEvent = Event<
  'send',
  { to: number; id: number; type: string; bytes: number; overhead: boolean; body: unknown }
>;
export type ReceiveEvent = Event<'receive', { from: number; id: number; fence: number }>;

export type LinkFaultEffect = 'dropped' | 'duplicated' | 'delayed' | 'reordered' | 'held' | 'released';
/** `fault` is an index into the run's faults, or null if the link was down or a scripted step did it. */
export type LinkFaultEvent = Event<
  'mishap',
  { what: LinkFaultEffect; from: number; to: number; id: number; type: string; fault: number | null }
>;

/** What a lock client reported. */
export type ClientEvent = Event<'client', { what: 'acquire-failed' | 'release-failed' | 'lost'; text: string }>;
/** `node` is the node whose link to the server was affected, or -1 if the server itself was. */
export type ServerEvent = Event<
  'server',
  {
    server: string;
    what: 'killed' | 'restarted' | 'paused' | 'resumed' | 'stalled' | 'delayed' | 'disconnected';
    fault: number | null;
  }
>;

export type DownEvent = Event<'down', { fault: number | null; detail: string }>;
export type FaultEvent = Event<'fault', { fault: number; text: string; active: boolean }>;
export type EpochEvent = Event<'epoch', Epoch>;
/** Nobody can enter any more. `statuses` has null for a node that could not be asked. */
export type StallEvent = Event<'stall', { silent: boolean; statuses: (NodeStatus | null)[] }>;

/** A replayed loop has come back to its first state, so it can repeat for ever. The `starved` nodes waited throughout. */
export type LoopEvent = Event<'loop', { steps: number; entries: number; starved: number[] }>;

export type Ending = 'finished' | 'stalled' | 'stopped' | 'interrupted' | 'failed';
/** `livelock` marks a run that failed because a node sent to itself without end. */
export type EndEvent = Event<
  'end',
  { ending: Ending; detail: string; livelock?: true; counter: number; membershipMessages: number }
>;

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
  | FinishEvent
  | LostEvent
  | TimerEvent
  | ClockEvent
  | ClientEvent
  | ServerEvent
  /** The totals so far between all lock clients and their servers. */
  | Event<'server-traffic', { roundTrips: number; bytes: number }>
  | Event<'thread-down', { thread: number; fault: number }>
  | Event<'up', { incarnation: number; pid: number | null }>
  | DownEvent
  | Event<'pause', { fault: number }>
  | Event<'resume'>
  | FaultEvent
  | EpochEvent
  | StallEvent
  | LoopEvent
  /** Whether the protocol's own invariant holds at the end of scripted steps. */
  | Event<'invariant', { holds: boolean }>
  | EndEvent;

export type RecordEvent = (event: TraceEvent) => void;
