import { closeSync, openSync, readSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';

const chunk = Buffer.allocUnsafe(256 * 1024);

/** Follows a file that another process appends to. */
export class Tail {
  private readonly file: number;
  private readonly decoder = new StringDecoder();

  constructor(path: string) {
    this.file = openSync(path, 'a+');
  }

  /** What is new, one chunk at most. */
  read(): string {
    return this.decoder.write(chunk.subarray(0, readSync(this.file, chunk)));
  }

  close(): void {
    closeSync(this.file);
  }
}
