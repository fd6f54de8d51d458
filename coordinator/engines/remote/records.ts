import { type ClusterIds, checked, eventsSchema } from '../../../shared/control/schemas.ts';
import { decodeEvents, lengthBytes } from '../../../shared/trace/codec.ts';
import type { TraceEvent } from '../../../shared/trace/events.ts';
import { copyWrapped } from '../../../shared/util/plain-data.ts';

export type RecordReader = (node: number, base64: string) => { record: Uint8Array; events: TraceEvent[] };

/** The reader throws unless the record is one that this node may have traced, since it is judged and saved as it is. */
export function recordReader(bounds: ClusterIds): RecordReader {
  const schema = eventsSchema(bounds);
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
