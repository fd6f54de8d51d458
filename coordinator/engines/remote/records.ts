import * as z from 'zod';
import { type ClusterIds, checked, count, flag, idsWithin, kind } from '../../../shared/control/schemas.ts';
import { decodeEvents, lengthBytes } from '../../../shared/trace/codec.ts';
import type { TraceEvent } from '../../../shared/trace/events.ts';
import { copyWrapped } from '../../../shared/util/plain-data.ts';

export type RecordReader = (node: number, base64: string) => { record: Uint8Array; events: TraceEvent[] };

/** The reader throws unless the record is one that this node may have traced, since it is judged and saved as it is. */
export function recordReader(ids: ClusterIds): RecordReader {
  const schema = eventsSchema(ids);
  return (node, base64) => {
    const record = Buffer.from(base64, 'base64');
    if (record.length < lengthBytes || record.readUInt32LE() !== record.length - lengthBytes) {
      throw new Error('a record of the wrong length');
    }
    const events = checked(schema, copyWrapped(decodeEvents(record), 'events'));
    if (events.some((event) => event.node !== node)) throw new Error("another node's event");
    return { record, events };
  };
}

/** The events that a node may trace; the others are the coordinator's. */
function eventsSchema(ids: ClusterIds): z.ZodType<TraceEvent[]> {
  const { node, thread, fault } = idsWithin(ids);
  const at = { node, atUs: z.number() };
  const message = { id: count, type: z.string().max(64) };
  const what = z.enum(['dropped', 'duplicated', 'delayed', 'reordered', 'held', 'released']);
  return z.array(
    z.discriminatedUnion('kind', [
      kind('send', { ...at, ...message, to: node, bytes: count, overhead: flag, body: z.unknown() }),
      kind('receive', { ...at, from: node, id: count, fence: count }),
      kind('request', { ...at, thread, arrivedUs: z.number().optional(), backlog: count.optional() }),
      kind('enter', { ...at, thread, fence: count, token: z.number().optional() }),
      kind('exit', { ...at, thread, fence: count, read: count, refused: flag }),
      kind('mishap', { ...at, ...message, what, from: node, to: node, fault: fault.nullable() }),
      kind('note', { ...at, text: z.string() }),
      kind('regenerated', { ...at, token: z.string() }),
      kind('finish', { ...at, thread, backlog: count.optional() }),
      kind('lost', { ...at, thread, fence: count }),
      kind('timer', { ...at, name: z.string(), action: z.enum(['set', 'clear', 'fire']), ms: z.number() }),
      kind('thread-down', { ...at, thread, fault }),
    ]),
  );
}
