import type { LockClient } from './lock-client.ts';
import type { Port, Protocol, TypedMessage } from './protocol.ts';

/** Calls `step` until it returns false. */
export type Repeat = (step: () => boolean) => void;

export interface SourcePlace {
  file: string;
  line: number;
}

/** A node's clock and random source. `name` is what the user's code called, such as "Date.now()". */
export interface NodeSources {
  now(name?: string): number;
  random(name?: string): number;
}

export interface InstanceSetup {
  sources: NodeSources;
  /** For the checker: the instance must be able to save all that it remembers. */
  exhaustive: boolean;
  /** What `process.pid` gives. */
  pid: number;
}

/** A number for each node and incarnation, as the operating system would give. */
export function simulatedPid(id: number, incarnation: number): number {
  return 1000 * (incarnation + 1) + id;
}

/** One node's own copy of a user's protocol. */
export interface ProtocolInstance {
  protocol: Protocol;
  /** The port that this instance's handlers are given. It passes their calls on to `port`. */
  connect(port: Port<TypedMessage>): Port<TypedMessage>;
  /** One text for this state together with everything else that the instance remembers. */
  save(state: unknown): string;
  /** Restores what any instance of the same protocol has saved, and gives the state. */
  load(saved: string): unknown;
  /** The variables outside the state that the search has seen change, by name and place. */
  outsideState(): Record<string, unknown>;
}

/** A built-in protocol, or a user's together with what its loader adds. */
export interface LoadedProtocol extends Protocol {
  /** Runs many short steps under one time limit, so that a handler that never returns is stopped. */
  repeat?: Repeat;
  /** Gives one node its own instance. */
  instantiate?(setup: InstanceSetup): ProtocolInstance;
  /** Present if the file has top-level await. The simulator must then wait for this before each `instantiate`. */
  prepare?(setup: InstanceSetup): Promise<void>;
  /** Present if the file imports npm packages. Compiling them is slow, and must not count as a handler's time. */
  compile?(): void;
  /** The line of the user's code that is running now, such as the one that sends a message. */
  callSite?(): SourcePlace | undefined;
  /** Present if the file is the client of a real lock. It then has no handlers. */
  client?: LockClient;
  /** What looks like a mistake in the file, but does not stop it from running. */
  warnings?: readonly string[];
}

export const repeatWithoutLimit: Repeat = (step) => {
  while (step());
};
