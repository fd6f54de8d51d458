import { closeSync, openSync, readSync, rmSync } from 'node:fs';
import { RecordSplitter } from '../../shared/trace/codec.ts';
import { maxParts, partBytes, partPath } from './spool-writer.ts';

const chunkBytes = 256 * 1024;
let chunk = Buffer.allocUnsafeSlow(chunkBytes);
let used = 0;

/**
 * The file to which one process appends its trace. A write to a file costs far less than one to a socket,
 * wakes nobody, and survives the writer's SIGKILL.
 */
export class SpoolReader {
  private file: number;
  private part = 0;
  private bytes = 0;
  private readonly splitter = new RecordSplitter();

  constructor(readonly path: string) {
    this.file = openSync(path, 'w+');
  }

  /** The whole records that had come before this call, and perhaps later ones. */
  read(): Uint8Array[] {
    let records: Uint8Array[] = [];
    for (const endPart = this.part + maxParts; this.part < endPart; ) {
      // Records are views into the chunk, so it is filled once and then left to them.
      if (used === chunkBytes) [chunk, used] = [Buffer.allocUnsafeSlow(chunkBytes), 0];
      const length = readSync(this.file, chunk, used, chunkBytes - used, null);
      if (length > 0) records = records.concat(this.splitter.push(chunk.subarray(used, used + length)));
      used += length;
      this.bytes += length;
      if (this.bytes >= partBytes && this.splitter.tornBytes === 0) this.moveOn();
      else if (used < chunkBytes) break;
    }
    return records;
  }

  remove(): void {
    closeSync(this.file);
    rmSync(partPath(this.path, this.part), { force: true });
  }

  private moveOn(): void {
    this.remove();
    this.file = openSync(partPath(this.path, ++this.part), 'a+');
    this.bytes = 0;
  }
}
