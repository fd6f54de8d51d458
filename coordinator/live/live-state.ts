// A live cluster as the dashboard and the terminal see it, and what they can ask of it. The page imports these types.
import type { Awaited } from '../../shared/protocols/protocol.ts';
import type { TraceEvent } from '../../shared/trace/events.ts';
import type { RunResult } from '../judge/result.ts';
import type { RunInfo } from '../run/run-info.ts';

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
  subject: RunInfo;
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
