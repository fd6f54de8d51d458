// What the coordinator and a real node say to each other beyond a run's orders and reports.

import type { Address } from '../scenario/address.ts';
import type { Plan } from '../scenario/plan.ts';
import type { Command, NodeMessage } from './control-messages.ts';

export interface NodeConfig {
  id: number;
  incarnation: number;
  plan: Plan;
  secret: string;
  /** The resource's file, or null if the coordinator serves the counter. */
  counterFile: string | null;
}

/** Of two nodes, the one that came later is given the other's `url`, and dials it. */
export interface Peer {
  id: number;
  incarnation: number;
  url: string | null;
}

export type ProcessCommand =
  | Command
  | { kind: 'peers'; peers: Peer[] }
  | { kind: 'peer-down'; id: number; incarnation: number }
  /** When the workload began, by the node's monotonic clock. */
  | { kind: 'origin'; originMs: number };

export type ProcessMessage =
  | NodeMessage
  | { kind: 'listening'; port: number }
  /** Sent once, when the links to all peers are first open. */
  | { kind: 'linked' };

/** The first message to a child of the `process` engine or of `mutexlab node`. */
export interface ChildSetup {
  kind: 'setup';
  config: NodeConfig;
  address: Address;
  logFile: string;
  /** Where the trace is written. With null it is sent as signals. */
  spoolFile: string | null;
}

export type ChildMessage =
  | ProcessMessage
  /** One record, in base64. */
  | { kind: 'trace'; record: string }
  /** Asks for a `traced` once all that came before has been recorded. */
  | { kind: 'confirm' };

export type ChildCommand =
  | ProcessCommand
  | ChildSetup
  | { kind: 'traced' }
  /** A pause where the OS has no SIGSTOP: do nothing for as long as this file exists. */
  | { kind: 'freeze'; whileExists: string }
  | { kind: 'stop' };
