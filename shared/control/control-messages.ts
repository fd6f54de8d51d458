// What the coordinator and a running node say to each other, on every engine. All of it survives JSON.
import * as z from 'zod';
import type { Fault } from '../faults/fault.ts';
import { formatFault, parseFault } from '../faults/grammar.ts';
import type { MembershipCommand, MembershipMessage } from '../membership/membership-messages.ts';
import type { NodeStatus } from '../trace/node-status.ts';
import { type ClusterIds, count, flag, idsWithin, kind, ms } from './schemas.ts';

/** The grammar alone says what a fault is. */
const fault = z.custom<Fault>((value) => {
  try {
    return parseFault(formatFault(value as Fault)).kind === (value as Fault).kind;
  } catch {
    return false;
  }
}, 'not a fault');

const membershipCommand: z.ZodType<MembershipCommand> = z.discriminatedUnion('kind', [
  kind('poll', { survey: count, probe: flag }),
  kind('halt', { epoch: count }),
  kind('install', { epoch: count, members: z.array(count), entries: count }),
]);

export const commandSchema = z.discriminatedUnion('kind', [
  // `entries` is how many each thread has left under the automatic load, or null for no limit.
  // `fence` is the highest fence whose exit the node knew of before a restart.
  kind('start', { entries: z.array(count.nullable()), automatic: flag, fence: count.optional() }),
  kind('automatic', { on: flag }),
  // The thread makes one more entry, outside the automatic load.
  kind('ask', { thread: count }),
  // A link fault begins. With null, it ends. `atMs` is when it began.
  kind('fault', { index: count, fault: fault.nullable(), atMs: z.number().optional() }),
  // From now on, the node's clock reads `offsetMs` plus `rate` times the true time.
  kind('clock', { offsetMs: z.number(), rate: z.number().min(0) }),
  kind('fault-reserved', { granted: flag }),
  // The node reports when it reaches this count of entries, and waits. `resume` answers such a report.
  kind('entry-trigger', { entries: count.nullable(), resume: flag }),
  // While the breakpoint is on, a thread stops between the resource's read and its write, and reports that.
  kind('breakpoint', { on: flag }),
  kind('continue', { thread: count }),
  // Ends a thread that is at the breakpoint.
  kind('kill-thread', { thread: count, fault: count }),
  // Messages that arrive, or timers that fall due, are held until `release-message` or `fire`.
  kind('hold-delivery', { messages: flag, timers: flag }),
  // Acts on one copy of a held message, as soon as it has arrived.
  kind('release-message', { from: count, id: count, action: z.enum(['deliver', 'drop', 'duplicate']) }),
  kind('fire', { timer: z.string() }),
  // Under scripted steps, these are what the port's `now()` and `random()` give.
  kind('scripted-inputs', { nowMs: z.number(), random: z.number() }),
  // Slow motion, which is not a fault. Messages take `delayMs` longer, and recovery allows for `toleratedMs` more.
  kind('set-delay', { delayMs: ms, toleratedMs: ms }),
  kind('inspect', { ticket: count, detailed: flag }),
  kind('membership', { order: membershipCommand }),
  // The served resource answers with the value that was read or written. Anything else is a refusal.
  kind('resource', {
    ticket: count,
    value: z.union([count, z.null(), z.literal('stale-token')]),
  }),
]);

export type Command = z.infer<typeof commandSchema>;

export function nodeMessageSchema(ids: ClusterIds) {
  const { node, thread, fault } = idsWithin(ids);
  const token = z.number().optional();
  return z.discriminatedUnion('kind', [
    // A thread has finished its share, or an entry that it was asked for.
    kind('idle'),
    // The node asks whether this message may be one of the fault's `count`.
    kind('reserve-fault', { index: fault }),
    kind('entry-trigger', { entries: count }),
    kind('at-breakpoint', { thread, fence: count }),
    kind('status', { ticket: count, status: statusSchema(node) }),
    kind('membership', { report: membershipMessageSchema(node) }),
    kind('read', { ticket: count, fence: count, token }),
    kind('write', { ticket: count, fence: count, value: count, token }),
    // The user's code threw or misused its port. `livelock` says that it sends to itself without end.
    kind('failed', { message: z.string(), livelock: flag.optional() }),
  ]);
}

/** A node always writes its trace out before any message that follows it. */
export type NodeMessage = z.infer<ReturnType<typeof nodeMessageSchema>>;

function membershipMessageSchema(node: z.ZodInt): z.ZodType<MembershipMessage> {
  return z.discriminatedUnion('kind', [
    kind('alive', { suspectsPeer: flag, survey: count, heard: z.array(node) }),
    kind('outside', { epoch: count, entries: count }),
  ]);
}

function statusSchema(node: z.ZodInt): z.ZodType<NodeStatus> {
  const waitingFor = z.array(z.object({ type: z.string(), from: node.optional() }));
  const view = z.object({ variables: z.any().optional(), waitingFor, tokens: z.array(z.string()) });
  return z.object({
    phase: z.enum(['idle', 'waiting', 'granted']),
    timers: z.array(z.string()),
    timerSettings: z.array(z.object({ setAtMs: z.number(), ms })).optional(),
    delayed: count,
    longestWaitMs: z.number(),
    gated: z.array(z.object({ from: node, id: count, type: z.string() })),
    view: view.transform((fields) => ({ variables: undefined, ...fields })).nullable(),
    fingerprint: z.string().optional(),
  });
}
