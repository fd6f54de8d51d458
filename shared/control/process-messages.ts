// The further messages that the coordinator and a node need when the node is a real process.
import * as z from 'zod';
import type { ClientContext } from '../protocols/lock-client.ts';
import type { Address } from '../scenario/address.ts';
import type { Plan } from '../scenario/plan.ts';
import { commandSchema, nodeMessageSchema } from './control-messages.ts';
import { type ClusterIds, count, kind, socketUrl } from './schemas.ts';

export interface NodeConfig {
  id: number;
  incarnation: number;
  plan: Plan;
  secret: string;
  /** The resource's file, or null if the coordinator serves the counter. */
  counterFile: string | null;
  /** What the protocol stores is kept in this file, which outlives the process. */
  storeFile: string;
  /** Only for a lock client. */
  client?: Pick<ClientContext, 'servers' | 'dir'>;
}

const peerSchema = z.object({ id: count, incarnation: count, url: socketUrl.nullable() });

/** Of two nodes, the one that came later is given the other's `url`, and dials it. */
export type Peer = z.infer<typeof peerSchema>;

export const remoteCommandSchema = z.discriminatedUnion('kind', [
  ...commandSchema.options,
  kind('peers', { peers: z.array(peerSchema) }),
  kind('peer-down', { id: count, incarnation: count }),
  // The time at which the workload began, by the node's monotonic clock.
  kind('origin', { originMs: z.number() }),
  // The answer to `confirm`.
  kind('traced'),
]);

export function remoteMessageSchema(ids: ClusterIds) {
  return z.discriminatedUnion('kind', [
    ...nodeMessageSchema(ids).options,
    // Sent once, when the links to all peers are first open.
    kind('linked'),
    // One record of the trace, in base64. Only a node without a spool file sends these.
    kind('trace', { record: z.string() }),
    // Asks for `traced` once all earlier records have been recorded.
    kind('confirm'),
  ]);
}

/** These two may travel between hosts. The types below add what stays between a process and its parent. */
export type RemoteCommand = z.infer<typeof remoteCommandSchema>;
export type RemoteMessage = z.infer<ReturnType<typeof remoteMessageSchema>>;

/** The first message to a child of the `process` engine or of `mutexlab node`. */
export interface ChildSetup {
  kind: 'setup';
  config: NodeConfig;
  address: Address;
  logFile: string;
  /** Where the trace is written. With null it is sent in `trace` messages. */
  spoolFile: string | null;
}

export type ChildCommand =
  | RemoteCommand
  | ChildSetup
  /** A pause where the OS has no SIGSTOP: do nothing for as long as this file exists. */
  | { kind: 'freeze'; whileExists: string }
  | { kind: 'stop' };

export type ChildMessage = RemoteMessage | { kind: 'listening'; port: number };

/** What the node itself handles and sends, apart from the way in which its trace travels. */
export type ProcessCommand = Exclude<RemoteCommand, { kind: 'traced' }>;
export type ProcessMessage = Exclude<ChildMessage, { kind: 'trace' | 'confirm' }>;
