// A ring buffer that carries the workers' trace events to the main thread. All workers share one counter, which keeps
// the events in the order in which they happened. So an exit is never seen after the entry that followed it.
import type { RecordEvent, TraceEvent } from '../../shared/trace/events.ts';
import type { Region } from '../memory/atomics/region.ts';

export const eventTags = {
  request: 0,
  enter: 1,
  exit: 2,
  refusedExit: 3,
  finish: 4,
  queuedRequest: 5,
  tokenEnter: 6,
  queuedFinish: 7,
} as const;

const slots = 2048;
const fieldsPerSlot = 5;
export const ringBufferBytes = slots * (8 * fieldsPerSlot + 4) + 256;

export class TraceRingBuffer {
  private readonly fields: Float64Array;
  /** A slot is complete when its stamp is its ticket plus one. Tickets wrap at 32 bits. */
  private readonly stamps: Int32Array;
  private readonly issued: Int32Array;
  private readonly drained: Int32Array;

  constructor(region: Region) {
    this.fields = region.float64('trace.fields', slots * fieldsPerSlot);
    this.stamps = region.int32('trace.stamps', slots);
    this.issued = region.int32('trace.issued', 1);
    this.drained = region.int32('trace.drained', 1);
  }

  /** For workers. `eventOf` says what `first` and `second` mean for each tag. */
  write(tag: number, thread: number, atUs: number, first: number, second: number, notifyMain: () => void): void {
    const ticket = Atomics.add(this.issued, 0, 1);
    const slot = ticket & (slots - 1);
    if (slot % (slots / 2) === 0) notifyMain();
    for (let drained = Atomics.load(this.drained, 0); ((ticket - drained) | 0) >= slots; ) {
      notifyMain();
      Atomics.wait(this.drained, 0, drained);
      drained = Atomics.load(this.drained, 0);
    }
    const { fields } = this;
    const at = slot * fieldsPerSlot;
    fields[at] = tag;
    fields[at + 1] = thread;
    fields[at + 2] = atUs;
    fields[at + 3] = first;
    fields[at + 4] = second;
    Atomics.store(this.stamps, slot, ticket + 1);
  }

  /** For the main thread. False if a worker is in the middle of a write, behind which more may be waiting. */
  drain(node: number, record: RecordEvent): boolean {
    const { fields } = this;
    const end = Atomics.load(this.issued, 0);
    let ticket = Atomics.load(this.drained, 0);
    if (ticket === end) return true;
    for (; ticket !== end; ticket = (ticket + 1) | 0) {
      const slot = ticket & (slots - 1);
      if (Atomics.load(this.stamps, slot) !== ((ticket + 1) | 0)) break;
      const at = slot * fieldsPerSlot;
      record(eventOf(fields[at], node, fields[at + 1] | 0, fields[at + 2], fields[at + 3], fields[at + 4]));
    }
    Atomics.store(this.drained, 0, ticket);
    Atomics.notify(this.drained, 0);
    return ticket === end;
  }
}

function eventOf(tag: number, node: number, thread: number, atUs: number, first: number, second: number): TraceEvent {
  switch (tag) {
    case eventTags.request:
      return { kind: 'request', node, atUs, thread };
    case eventTags.queuedRequest:
      return { kind: 'request', node, atUs, thread, arrivedUs: first, backlog: second };
    case eventTags.enter:
      return { kind: 'enter', node, atUs, thread, fence: first };
    case eventTags.tokenEnter:
      return { kind: 'enter', node, atUs, thread, fence: first, token: second };
    case eventTags.finish:
      return { kind: 'finish', node, atUs, thread };
    case eventTags.queuedFinish:
      return { kind: 'finish', node, atUs, thread, backlog: first };
    default:
      return { kind: 'exit', node, atUs, thread, fence: first, read: second, refused: tag === eventTags.refusedExit };
  }
}
