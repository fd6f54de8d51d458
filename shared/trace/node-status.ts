import type { NodeView } from '../stack/layer.ts';

/** A node's answer to an inspection. A `stall` event saves these, so the fields are part of the trace format. */
export interface NodeStatus {
  /** As the protocol sees it. The node's threads may also be waiting for their local lock. */
  phase: 'idle' | 'waiting' | 'granted';
  timers: string[];
  /** Only under steps that carry time: when each of `timers` was set, and for how long. */
  timerSettings?: { setAtMs: number; ms: number }[];
  /** Messages that have arrived and are serving their delay. */
  delayed: number;
  /** The longest of the protocol's pending timers and of the delays still to be served. */
  longestWaitMs: number;
  /** The messages that have arrived and are held until the coordinator releases them. */
  gated: { from: number; id: number; type: string }[];
  /** Only in a detailed inspection. */
  view: NodeView | null;
  /** Only in a detailed inspection while delivery is held: the node's whole state and its held messages, as text. */
  fingerprint?: string;
}
