// The files to which a node appends its trace. Each is left for the next once it is full, and its reader then removes
// it, so that a cluster that runs for days does not fill the disk.
import { closeSync, openSync, writeSync } from 'node:fs';
import { blockWhileExists } from '../os/block-on-file.ts';

/** A part ends with the record that takes it to this size, so the writer need not tell the reader. */
export const partBytes = 4 * 1024 * 1024;

/** A writer that is this many parts ahead waits, so that a flood of messages cannot outrun the judge. */
export const maxParts = 2;

export function partPath(path: string, part: number): string {
  return part === 0 ? path : `${path}.${part}`;
}

export class SpoolWriter {
  private part = 0;
  private bytes = 0;
  private file: number;

  constructor(private readonly path: string) {
    this.file = openSync(path, 'a');
  }

  append(record: Uint8Array): void {
    for (let written = 0; written < record.length; ) written += writeSync(this.file, record, written);
    this.bytes += record.length;
    if (this.bytes < partBytes) return;
    closeSync(this.file);
    if (this.part + 1 >= maxParts) blockWhileExists(partPath(this.path, this.part + 1 - maxParts));
    this.file = openSync(partPath(this.path, ++this.part), 'a');
    this.bytes = 0;
  }
}
