// A trace is a series of records: a 32-bit little-endian length, then that many bytes of msgpack. The first
// record is the header. Each later one is a flat array of events, in which a frequent event is a tag followed
// by its fields, and any other is a map.
import { packBriefly, unpack } from '../wire/msgpack.ts';
import type { TraceEvent } from './events.ts';

/** A `plainSend` is no overhead and has no body, and leaves those two fields out. Tags 6 and 7 need format 2. */
const tags = {
  send: 0,
  receive: 1,
  request: 2,
  enter: 3,
  exit: 4,
  plainSend: 5,
  queuedRequest: 6,
  tokenEnter: 7,
} as const;
export const lengthBytes = 4;

export function encodeRecord(value: unknown): Uint8Array {
  return Uint8Array.from(encodeBriefly(value));
}

function encodeBriefly(value: unknown): Uint8Array {
  const record = packBriefly(value, lengthBytes);
  for (let index = 0; index < lengthBytes; index++) record[index] = (record.length - lengthBytes) >>> (8 * index);
  return record;
}

export function decodeRecord(record: Uint8Array): unknown {
  return unpack(record.subarray(lengthBytes));
}

/** Cuts a stream of bytes into records, and keeps a torn one until the rest has come. */
export class RecordSplitter {
  private rest: Uint8Array = new Uint8Array(0);

  get tornBytes(): number {
    return this.rest.length;
  }

  /** The records are views into `chunk`, which must not change afterwards. */
  push(chunk: Uint8Array): Uint8Array[] {
    let bytes = chunk;
    if (this.rest.length > 0) {
      bytes = new Uint8Array(this.rest.length + chunk.length);
      bytes.set(this.rest);
      bytes.set(chunk, this.rest.length);
    }
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const records: Uint8Array[] = [];
    let at = 0;
    while (at + lengthBytes <= bytes.length) {
      const end = at + lengthBytes + view.getUint32(at, true);
      if (end > bytes.length) break;
      records.push(bytes.subarray(at, end));
      at = end;
    }
    this.rest = bytes.subarray(at);
    return records;
  }
}

/** Collects events into the next record. */
export class EventBatch {
  private fields: unknown[] = [];

  get length(): number {
    return this.fields.length;
  }

  add(event: TraceEvent): void {
    const { fields } = this;
    switch (event.kind) {
      case 'send': {
        const isPlain = !event.overhead && event.body === null;
        fields.push(
          isPlain ? tags.plainSend : tags.send,
          event.node,
          event.atUs,
          event.to,
          event.id,
          event.type,
          event.bytes,
        );
        if (!isPlain) fields.push(event.overhead, event.body);
        break;
      }
      case 'receive':
        fields.push(tags.receive, event.node, event.atUs, event.from, event.id, event.fence);
        break;
      case 'request':
        if (event.arrivedUs === undefined) fields.push(tags.request, event.node, event.atUs, event.thread);
        else fields.push(tags.queuedRequest, event.node, event.atUs, event.thread, event.arrivedUs, event.backlog ?? 0);
        break;
      case 'enter':
        if (event.token === undefined) fields.push(tags.enter, event.node, event.atUs, event.thread, event.fence);
        else fields.push(tags.tokenEnter, event.node, event.atUs, event.thread, event.fence, event.token);
        break;
      case 'exit':
        fields.push(tags.exit, event.node, event.atUs, event.thread, event.fence, event.read, event.refused);
        break;
      default:
        fields.push(event);
    }
  }

  /** The record must be written or copied before anything else is encoded. */
  take(): Uint8Array {
    const record = encodeBriefly(this.fields);
    this.fields = [];
    return record;
  }
}

export function decodeEvents(record: Uint8Array): TraceEvent[] {
  const fields = decodeRecord(record);
  if (!Array.isArray(fields)) throw new TypeError('a trace record is not a list of events');
  const events: TraceEvent[] = [];
  let at = 0;
  while (at < fields.length) {
    const tag = fields[at++];
    if (typeof tag?.kind === 'string') {
      events.push(tag);
      continue;
    }
    const node = fields[at++];
    const atUs = fields[at++];
    if (tag === tags.plainSend || tag === tags.send) {
      events.push({
        kind: 'send',
        node,
        atUs,
        to: fields[at++],
        id: fields[at++],
        type: fields[at++],
        bytes: fields[at++],
        overhead: tag === tags.send ? fields[at++] : false,
        body: tag === tags.send ? fields[at++] : null,
      });
    } else if (tag === tags.receive) {
      events.push({ kind: 'receive', node, atUs, from: fields[at++], id: fields[at++], fence: fields[at++] });
    } else if (tag === tags.request) {
      events.push({ kind: 'request', node, atUs, thread: fields[at++] });
    } else if (tag === tags.enter) {
      events.push({ kind: 'enter', node, atUs, thread: fields[at++], fence: fields[at++] });
    } else if (tag === tags.exit) {
      const [thread, fence] = [fields[at++], fields[at++]];
      events.push({ kind: 'exit', node, atUs, thread, fence, read: fields[at++], refused: fields[at++] });
    } else if (tag === tags.queuedRequest) {
      events.push({
        kind: 'request',
        node,
        atUs,
        thread: fields[at++],
        arrivedUs: fields[at++],
        backlog: fields[at++],
      });
    } else if (tag === tags.tokenEnter) {
      events.push({ kind: 'enter', node, atUs, thread: fields[at++], fence: fields[at++], token: fields[at++] });
    } else {
      throw new TypeError('a trace record holds an unknown event');
    }
  }
  if (at > fields.length) throw new TypeError('a trace record ends inside an event');
  return events;
}
