import type { Awaited, Place, TypedMessage } from '../protocols/protocol.ts';

/** What a layer of a member sees below it: the engine, or a recovery wrapper. */
export interface LayerPort extends Place {
  /** Never to oneself. The message is the port's to keep. `overhead` marks what the protocol did not ask to send. */
  transmit(to: number, message: TypedMessage, overhead: boolean): void;
  grant(): void;
  setTimer(name: string, ms: number): void;
  clearTimer(name: string): void;
  note(text: string): void;
  regenerated(token: string): void;
}

/** A member as people and explanations see it. */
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
  /** The whole state as plain data. It is live, not a copy. */
  save(): Saved;
  /** Adopts what `save` gave, instead of `start`, and goes on to change it in place. */
  load(saved: Saved): void;
}

/** Timers of the wrappers begin with this; a protocol's may not. */
export const recoveryTimerPrefix = 'recovery:';
