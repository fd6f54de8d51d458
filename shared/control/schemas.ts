// Orders, reports and trace events as schemas, for when they come from another host.
import * as z from 'zod';
import { faultKinds } from '../faults/fault.ts';
import type { TraceEvent } from '../trace/events.ts';
import type { ChildMessage, ProcessCommand } from './process-messages.ts';

/** Compiles only if the schema and the type allow the same values, so that neither can change without the other. */
function schemaFor<Type>() {
  return <Schema extends z.ZodType<Type>>(schema: Schema & ([Type] extends [z.output<Schema>] ? unknown : never)) =>
    schema as z.ZodType<Type>;
}

export function kind<const Kind extends string, Shape extends z.ZodRawShape = Record<never, never>>(
  name: Kind,
  shape: Shape = {} as Shape,
): z.ZodObject<{ kind: z.ZodLiteral<Kind> } & Shape> {
  return z.object({ kind: z.literal(name), ...shape });
}

export const count = z.int().min(0);
const counts = z.array(count);
const flag = z.boolean();
const ms = z.number().min(0);

export function isSocketUrl(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, hash, username, password } = new URL(text);
  return /^wss?:$/.test(protocol) && hash + username + password === '';
}

export const socketUrl = z.string().max(2000).refine(isSocketUrl, 'not a ws: or wss: address');

const fault = z
  .object({
    node: z.union([count, z.literal('holder')]),
    groups: z.array(counts),
    type: z.array(z.string()),
    from: counts,
    to: counts,
    mode: z.enum(['drop', 'hold']),
    rate: z.number().min(0).max(1),
    count,
    by: ms,
    jitter: ms,
    at: ms,
    after: count,
    for: ms,
  })
  .partial()
  .extend({ kind: z.enum(faultKinds) });

export type RemoteCommand = ProcessCommand | { kind: 'traced' };

export const commandSchema = schemaFor<RemoteCommand>()(
  z.discriminatedUnion('kind', [
    kind('start', { entries: z.array(count.nullable()), automatic: flag }),
    kind('automatic', { on: flag }),
    kind('ask', { thread: count }),
    kind('fault', { index: count, fault: fault.nullable() }),
    kind('fault-reserved', { granted: flag }),
    kind('entry-trigger', { entries: count.nullable(), resume: flag }),
    kind('breakpoint', { on: flag }),
    kind('continue', { thread: count }),
    kind('kill-thread', { thread: count, fault: count }),
    kind('hold-delivery', { messages: flag, timers: flag }),
    kind('release-message', { from: count, id: count, action: z.enum(['deliver', 'drop', 'duplicate']) }),
    kind('fire', { timer: z.string() }),
    kind('set-delay', { delayMs: ms, toleratedMs: ms }),
    kind('inspect', { ticket: count, detailed: flag }),
    kind('membership', {
      order: z.discriminatedUnion('kind', [
        kind('poll', { survey: count, probe: flag }),
        kind('halt', { epoch: count }),
        kind('install', { epoch: count, members: counts, entries: count }),
      ]),
    }),
    kind('resource', { ticket: count, value: count.nullable() }),
    kind('peers', { peers: z.array(z.object({ id: count, incarnation: count, url: socketUrl.nullable() })) }),
    kind('peer-down', { id: count, incarnation: count }),
    kind('origin', { originMs: z.number() }),
    kind('traced'),
  ]),
);

/** What a node may name. */
export interface ClusterIds {
  nodes: number;
  threads: number;
  /** The faults of which the nodes have been told. */
  faults: ReadonlySet<number>;
}

function idsWithin({ nodes, threads, faults }: ClusterIds): Record<'node' | 'thread' | 'fault', z.ZodInt> {
  return {
    node: count.lt(nodes),
    thread: count.lt(threads),
    fault: count.refine((index) => faults.has(index), 'no such fault'),
  };
}

export type RemoteMessage = Exclude<ChildMessage, { kind: 'listening' }>;

export function signalSchema(bounds: ClusterIds): z.ZodType<RemoteMessage> {
  const { node, thread, fault } = idsWithin(bounds);
  const waitingFor = z.array(z.object({ type: z.string(), from: node.optional() }));
  const view = z.object({ variables: z.any().optional(), waitingFor, tokens: z.array(z.string()) });
  const status = z.object({
    phase: z.enum(['idle', 'waiting', 'granted']),
    timers: z.array(z.string()),
    delayed: count,
    longestWaitMs: z.number(),
    gated: z.array(z.object({ from: node, id: count, type: z.string() })),
    view: view.transform((fields) => ({ variables: undefined, ...fields })).nullable(),
    fingerprint: z.string().optional(),
  });
  return schemaFor<RemoteMessage>()(
    z.discriminatedUnion('kind', [
      kind('trace', { record: z.string() }),
      kind('confirm'),
      kind('linked'),
      kind('idle'),
      kind('reserve-fault', { index: fault }),
      kind('entry-trigger', { entries: count }),
      kind('at-breakpoint', { thread, fence: count }),
      kind('status', { ticket: count, status }),
      kind('membership', {
        report: z.discriminatedUnion('kind', [
          kind('alive', { suspectsPeer: flag, survey: count, heard: z.array(node) }),
          kind('outside', { epoch: count, entries: count }),
        ]),
      }),
      kind('read', { ticket: count, fence: count }),
      kind('write', { ticket: count, fence: count, value: count }),
      kind('failed', { message: z.string() }),
    ]),
  );
}

/** The events that a node may trace; the others are the coordinator's. */
export function eventsSchema(bounds: ClusterIds): z.ZodType<TraceEvent[]> {
  const { node, thread, fault } = idsWithin(bounds);
  const at = { node, atUs: z.number() };
  const message = { id: count, type: z.string().max(64) };
  const what = z.enum(['dropped', 'duplicated', 'delayed', 'reordered', 'held', 'released']);
  return z.array(
    z.discriminatedUnion('kind', [
      kind('send', { ...at, ...message, to: node, bytes: count, overhead: flag, body: z.unknown() }),
      kind('receive', { ...at, from: node, id: count, fence: count }),
      kind('request', { ...at, thread }),
      kind('enter', { ...at, thread, fence: count }),
      kind('exit', { ...at, thread, fence: count, read: count, refused: flag }),
      kind('mishap', { ...at, ...message, what, from: node, to: node, fault: fault.nullable() }),
      kind('note', { ...at, text: z.string() }),
      kind('regenerated', { ...at, token: z.string() }),
      kind('finish', { ...at, thread }),
      kind('thread-down', { ...at, thread, fault }),
    ]),
  );
}

/** Throws an error of one line unless the value fits. */
export function checked<Type>(schema: z.ZodType<Type>, value: unknown): Type {
  const { error } = schema.safeParse(value);
  if (error === undefined) return value as Type;
  const [{ path, message }] = error.issues;
  throw new Error(`a malformed frame (${path.join('.') || 'as a whole'}: ${message})`.slice(0, 300));
}
