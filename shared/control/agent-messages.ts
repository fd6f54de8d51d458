// What the coordinator and an agent, the process of `mutexlab node`, say to each other once they have met.
import * as z from 'zod';
import {
  type ClusterIds,
  commandSchema,
  count,
  kind,
  type RemoteCommand,
  type RemoteMessage,
  signalSchema,
  socketUrl,
} from './schemas.ts';

export type ProcessAction = 'kill' | 'pause' | 'resume';

export interface Assignment {
  kind: 'assign';
  id: number;
  incarnation: number;
  /** Tells this run from others with the same secret. */
  run: string;
  /** Its `protocol` and `work` name entries of `files`. */
  scenario: Record<string, unknown>;
  /** The text of the user's files, by relative path. */
  files: Record<string, string>;
}

export type ToAgent =
  /** Start the member. */
  | Assignment
  | { kind: 'command'; command: RemoteCommand }
  | { kind: 'strike'; strike: ProcessAction }
  | { kind: 'time'; askedMs: number }
  | { kind: 'end'; hasRun: boolean };

export type FromChild =
  | { kind: 'signal'; signal: RemoteMessage }
  /** Said again whenever the agent has been out of touch, since its address may have changed. */
  | { kind: 'listening'; url: string; pid: number | null }
  | { kind: 'exited'; wasKilled: boolean; report: string };

export type FromAgent =
  | { kind: 'member'; incarnation: number; says: FromChild }
  | { kind: 'output'; file: 'log' | 'out'; text: string }
  | { kind: 'time'; askedMs: number; nowMs: number }
  | { kind: 'leaving' };

export const toAgentSchema: z.ZodType<ToAgent> = z.discriminatedUnion('kind', [
  kind('assign', {
    id: count,
    incarnation: count,
    run: z.string(),
    scenario: z.record(z.string(), z.unknown()),
    files: z.record(z.string(), z.string()),
  }),
  kind('command', { command: commandSchema }),
  kind('strike', { strike: z.enum(['kill', 'pause', 'resume']) }),
  kind('time', { askedMs: z.number() }),
  kind('end', { hasRun: z.boolean() }),
]);

export function fromAgentSchema(bounds: ClusterIds): z.ZodType<FromAgent> {
  const says = z.discriminatedUnion('kind', [
    kind('signal', { signal: signalSchema(bounds) }),
    kind('listening', { url: socketUrl, pid: count.nullable() }),
    kind('exited', { wasKilled: z.boolean(), report: z.string() }),
  ]);
  return z.discriminatedUnion('kind', [
    kind('member', { incarnation: count, says }),
    kind('output', { file: z.enum(['log', 'out']), text: z.string() }),
    kind('time', { askedMs: z.number(), nowMs: z.number() }),
    kind('leaving'),
  ]);
}
