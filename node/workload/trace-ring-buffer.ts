// The workers' trace events, on their way to the main thread. One ring with one counter keeps them in the order
// in which they happened, so an exit is never seen after the entry that it let in.
import type { RecordEvent } from '../../shared/trace/events.ts';
import type { Region } from '../memory/atomics/region.ts';

export const eventTags = { request: 0, enter: 1, exit: 2, refusedExit: 3, finish: 4 } as const;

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
    this.fields = region.float64('journal.fields', slots * fieldsPerSlot);
    this.stamps = region.int32('journal.stamps', slots);
    this.issued = region.int32('journal.issued', 1);
    this.drained = region.int32('journal.drained', 1);
  }

  /** For workers. `notifyMain` asks the main thread to drain. */
  write(kind: number, thread: number, atUs: number, fence: number, read: number, notifyMain: () => void): void {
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
    fields[at] = kind;
    fields[at + 1] = thread;
    fields[at + 2] = atUs;
    fields[at + 3] = fence;
    fields[at + 4] = read;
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
      const [kind, thread, atUs, fence] = [fields[at], fields[at + 1] | 0, fields[at + 2], fields[at + 3]];
      const refused = kind === eventTags.refusedExit;
      if (kind === eventTags.request) record({ kind: 'request', node, atUs, thread });
      else if (kind === eventTags.enter) record({ kind: 'enter', node, atUs, thread, fence });
      else if (kind === eventTags.finish) record({ kind: 'finish', node, atUs, thread });
      else record({ kind: 'exit', node, atUs, thread, fence, read: fields[at + 4], refused });
    }
    Atomics.store(this.drained, 0, ticket);
    Atomics.notify(this.drained, 0);
    return ticket === end;
  }
}
