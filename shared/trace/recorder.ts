import { EventBatch } from './codec.ts';
import type { RecordEvent, TraceEvent } from './events.ts';
import { eventNeedsFormat2 } from './format.ts';

/** Where the encoded trace is kept. */
export interface TraceSink {
  write(record: Uint8Array): void;
  /** Marks the trace as format 2. */
  raiseFormat?(): void;
  flush(): void;
  close(): void;
}

const fieldsPerRecord = 1024;

/** Passes the merged trace to the judge, to the disk and to whoever is watching. */
export class Recorder {
  private readonly batch = new EventBatch();
  private needsFormat2 = false;

  constructor(
    private readonly judge: { observe(event: TraceEvent): void },
    private writer: TraceSink | null,
    private readonly watcher: RecordEvent | undefined,
    /** Called if the disk fails. The run is then judged as far as it got. */
    private readonly onDiskError: (error: Error) => void,
  ) {}

  add(event: TraceEvent): void {
    this.judge.observe(event);
    this.watcher?.(event);
    if (this.writer === null) return;
    this.needsFormat2 ||= eventNeedsFormat2(event);
    this.batch.add(event);
    if (this.batch.length >= fieldsPerRecord) this.write(null, false);
  }

  /** For events that come encoded already. */
  addRecord(record: Uint8Array, events: TraceEvent[]): void {
    for (const event of events) {
      this.judge.observe(event);
      this.watcher?.(event);
      this.needsFormat2 ||= eventNeedsFormat2(event);
    }
    this.write(record, false);
  }

  flush(): void {
    this.write(null, true);
  }

  close(): void {
    this.flush();
    this.writer?.close();
    this.writer = null;
  }

  private write(record: Uint8Array | null, flush: boolean): void {
    const { writer, batch } = this;
    if (writer === null) return;
    try {
      if (this.needsFormat2) writer.raiseFormat?.();
      if (batch.length > 0) writer.write(batch.take());
      if (record !== null) writer.write(record);
      if (flush) writer.flush();
    } catch (error) {
      this.writer = null;
      writer.close();
      this.onDiskError(error as Error);
    }
  }
}
