import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { decodeEvents, decodeRecord, encodeRecord, RecordSplitter } from '../../shared/trace/codec.ts';
import { type TraceEvent, type TraceHeader, traceFormat } from '../../shared/trace/events.ts';
import { headerNeedsFormat2 } from '../../shared/trace/format.ts';
import { InputError, messageOf } from '../../shared/util/errors.ts';
import { fileProblem, runFiles, writeProblem } from './folder.ts';

const magic = Buffer.from('mutexlab trace\n');
const bufferBytes = 256 * 1024;

export interface TraceLimit {
  bytes: number;
  reached(): void;
}

export class TraceWriter {
  private readonly path: string;
  private readonly file: number;
  private readonly buffer = Buffer.allocUnsafe(bufferBytes);
  private used = 0;
  private total = 0;
  private readonly header: TraceHeader;

  constructor(
    folder: string,
    header: TraceHeader,
    private readonly limit?: TraceLimit,
  ) {
    this.path = join(folder, runFiles.trace);
    try {
      // Exclusive, so that of two runs that were given one folder, the second is refused.
      this.file = openSync(this.path, 'wx');
    } catch (error) {
      throw new InputError(`cannot write ${this.path}: ${fileProblem(error)}. Choose another folder with --out`);
    }
    this.header = { ...header, format: headerNeedsFormat2(header) ? 2 : 1 };
    this.write(magic);
    this.write(encodeRecord(this.header));
    this.flush();
  }

  /** The header keeps its length, so it is replaced where it stands. */
  raiseFormat(): void {
    if (this.header.format === 2) return;
    this.header.format = 2;
    this.writeOut(encodeRecord(this.header), magic.length);
  }

  write(record: Uint8Array): void {
    const { limit } = this;
    if (limit && this.total >= limit.bytes) return;
    this.total += record.length;
    if (limit && this.total >= limit.bytes) limit.reached();
    if (this.used + record.length > bufferBytes) this.flush();
    if (record.length > bufferBytes) return this.writeOut(record);
    this.buffer.set(record, this.used);
    this.used += record.length;
  }

  flush(): void {
    const { used } = this;
    this.used = 0;
    this.writeOut(this.buffer.subarray(0, used));
  }

  close(): void {
    closeSync(this.file);
  }

  private writeOut(bytes: Uint8Array, position?: number): void {
    try {
      for (let written = 0; written < bytes.length; ) {
        written += writeSync(this.file, bytes, written, undefined, position && position + written);
      }
    } catch (error) {
      throw writeProblem(this.path, error);
    }
  }
}

/** A saved run's trace. It is streamed, and can be read any number of times. */
export class SavedTrace {
  readonly header: TraceHeader;
  /** After a full read: why it ended early, if the last record was torn or damaged. */
  warning: string | null = null;
  private readonly path: string;

  constructor(folder: string) {
    this.path = join(folder, runFiles.trace);
    const [first] = this.records();
    let header: Partial<TraceHeader> | undefined;
    try {
      header = decodeRecord(first) as Partial<TraceHeader>;
    } catch {
      // Refused below.
    }
    if (typeof header?.format !== 'number') throw new InputError(`${this.path}: its header is damaged`);
    if (header.format > traceFormat) {
      throw new InputError(
        `${this.path} is in trace format ${header.format}, but this mutexlab reads up to ${traceFormat}; upgrade it`,
      );
    }
    this.header = header as TraceHeader;
  }

  *events(): Generator<TraceEvent> {
    let index = 0;
    for (const record of this.records()) {
      if (index++ === 0) continue;
      let events: TraceEvent[];
      try {
        events = decodeEvents(record);
      } catch (error) {
        this.warning = `${this.path}: record ${index} is damaged (${messageOf(error).slice(0, 100)}); it and the rest are left out.`;
        return;
      }
      yield* events;
    }
  }

  /** Each record is good until the next is taken. */
  private *records(): Generator<Uint8Array> {
    const file = this.open();
    try {
      // One buffer serves all reads, since used ones would pile up until a full collection.
      let buffer = Buffer.allocUnsafe(bufferBytes);
      for (let position = magic.length; ; ) {
        const length = readSync(file, buffer, 0, buffer.length, position);
        const splitter = new RecordSplitter();
        yield* splitter.push(buffer.subarray(0, length));
        position += length - splitter.tornBytes;
        if (splitter.tornBytes < length) continue;
        if (length === buffer.length) buffer = Buffer.allocUnsafe(2 * length);
        else {
          if (length > 0) this.warning = `${this.path}: its last record is torn, and is left out.`;
          return;
        }
      }
    } finally {
      closeSync(file);
    }
  }

  private open(): number {
    const start = Buffer.alloc(magic.length);
    let file: number;
    try {
      file = openSync(this.path, 'r');
      readSync(file, start);
    } catch (error) {
      throw new InputError(`cannot read ${this.path}: ${fileProblem(error)}. Is that the folder of a run?`);
    }
    if (start.equals(magic)) return file;
    closeSync(file);
    throw new InputError(`${this.path} is not a mutexlab trace`);
  }
}
