// What the coordinator and an agent say to each other after their handshake. An agent is the process of `mutexlab node`.
import * as z from 'zod';
import { remoteCommandSchema, remoteMessageSchema } from './process-messages.ts';
import { type ClusterIds, count, flag, kind, socketUrl } from './schemas.ts';

export const toAgentSchema = z.discriminatedUnion('kind', [
  // The agent is to start this node.
  kind('assign', {
    id: count,
    incarnation: count,
    /** Tells this run from others with the same secret. */
    run: z.string(),
    /** Its `protocol` and `work` name entries of `files`. */
    scenario: z.record(z.string(), z.unknown()),
    /** The text of the user's files, by relative path. */
    files: z.record(z.string(), z.string()),
  }),
  kind('command', { command: remoteCommandSchema }),
  kind('inject', { action: z.enum(['kill', 'pause', 'resume']) }),
  kind('time', { askedMs: z.number() }),
  kind('end', { hasRun: flag }),
]);

export function fromAgentSchema(ids: ClusterIds) {
  const event = z.discriminatedUnion('kind', [
    kind('message', { message: remoteMessageSchema(ids) }),
    // This is sent again after each loss of contact, since the agent's address may have changed.
    kind('listening', { url: socketUrl, pid: count.nullable() }),
    kind('exited', { wasKilled: flag, report: z.string() }),
  ]);
  return z.discriminatedUnion('kind', [
    kind('child', { incarnation: count, event }),
    kind('output', { file: z.enum(['log', 'out']), text: z.string() }),
    kind('time', { askedMs: z.number(), nowMs: z.number() }),
    kind('leaving'),
  ]);
}

export type ToAgent = z.infer<typeof toAgentSchema>;
export type Assignment = Extract<ToAgent, { kind: 'assign' }>;
export type ProcessAction = Extract<ToAgent, { kind: 'inject' }>['action'];
export type FromAgent = z.infer<ReturnType<typeof fromAgentSchema>>;
export type FromChild = Extract<FromAgent, { kind: 'child' }>['event'];
