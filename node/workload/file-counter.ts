import { closeSync, openSync, readSync, writeFileSync, writeSync } from 'node:fs';
import type { Resource, ResourceAnswer } from '../../shared/runtime/workload.ts';

/** The width is fixed, so that an update is one write in place and a kill cannot leave half of it. */
const digits = 15;
const zero = 0x30;

/** The shared resource: a number in a real file, guarded by nothing but the protocol. */
export class FileCounter implements Resource {
  private readonly file: number;
  private readonly text = new Uint8Array(digits);

  /** A file cannot check a token and write in one step, so an entry with a token goes through `served` instead. */
  constructor(
    path: string,
    private readonly served?: Resource,
  ) {
    this.file = openSync(path, 'r+');
  }

  static create(path: string): void {
    writeFileSync(path, `${'0'.repeat(digits)}\n`);
  }

  close(): void {
    closeSync(this.file);
  }

  read(fence: number, done: (value: ResourceAnswer) => void, token?: number): void {
    if (token !== undefined && this.served) return this.served.read(fence, done, token);
    done(this.value());
  }

  write(fence: number, value: number, done: (value: ResourceAnswer) => void, token?: number): void {
    if (token !== undefined && this.served) return this.served.write(fence, value, done, token);
    this.store(value);
    done(value);
  }

  value(): number {
    readSync(this.file, this.text, 0, digits, 0);
    let value = 0;
    for (let place = 0; place < digits; place++) value = value * 10 + this.text[place] - zero;
    return value;
  }

  store(value: number): void {
    for (let place = digits - 1, rest = value; place >= 0; place--, rest = Math.floor(rest / 10)) {
      this.text[place] = zero + (rest % 10);
    }
    writeSync(this.file, this.text, 0, digits, 0);
  }
}
