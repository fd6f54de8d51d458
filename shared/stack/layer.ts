import type { NodeSources } from '../protocols/loaded-protocol.ts';
import type { Awaited, Params, Place, TypedMessage } from '../protocols/protocol.ts';

/** What the engine or the checker gives a protocol. The recovery layers pass these on unchanged. */
export interface NodeServices extends NodeSources {
  setTimer(name: string, ms: number): void;
  clearTimer(name: string): void;
  note(text: string): void;
  regenerated(token: string): void;
  /** What the node last stored, or null. The caller must not change it. */
  stored(): unknown;
  /** The value is plain data, and is the receiver's to keep. */
  store(value: unknown): void;
  /** The protocol has taken back its grant. No `release` follows. */
  lost(): void;
}

/** What a layer of a node's stack sees below it: the engine, or a recovery wrapper. */
export interface LayerPort extends Place, NodeServices {
  readonly params: Params;
  /** Never to oneself. The message is the port's to keep. `overhead` marks what the protocol did not ask to send. */
  transmit(to: number, message: TypedMessage, overhead: boolean): void;
  grant(token?: number): void;
}

/** A node as people and explanations see it. */
export interface NodeView {
  /** The protocol's own variables; null while the node is evicted. */
  variables: unknown;
  waitingFor: Awaited[];
  tokens: string[];
}

/** A protocol instance, bare or wrapped for recovery. */
export interface Layer<Saved = unknown> {
  start(): void;
  request(): void;
  release(): void;
  receive(from: number, message: TypedMessage): void;
  timer(name: string): void;
  view(): NodeView;
  /** The protocol's own state, live. It is undefined while the node is evicted. */
  protocolState(): unknown;
  /** The whole state as plain data. It is live, not a copy. */
  save(): Saved;
  /** Adopts what `save` gave, instead of `start`, and goes on to change it in place. */
  load(saved: Saved): void;
}

/** Timers of the wrappers begin with this; a protocol's may not. */
export const recoveryTimerPrefix = 'recovery:';
