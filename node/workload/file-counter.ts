import { closeSync, openSync, readSync, writeFileSync, writeSync } from 'node:fs';
import type { Resource } from '../../shared/runtime/workload.ts';

/** Fixed width, so that an update is one write in place and a kill cannot leave half of one. */
const digits = 15;
const zero = 0x30;

/** The shared resource: a number in a real file, guarded by nothing but the protocol. */
export class FileCounter implements Resource {
  private readonly file: number;
  private readonly text = new Uint8Array(digits);

  constructor(path: string) {
    this.file = openSync(path, 'r+');
  }

  static create(path: string): void {
    writeFileSync(path, `${'0'.repeat(digits)}\n`);
  }

  static valueAt(path: string): number {
    const counter = new FileCounter(path);
    const value = counter.value();
    closeSync(counter.file);
    return value;
  }

  read(_fence: number, done: (value: number) => void): void {
    done(this.value());
  }

  write(_fence: number, value: number, done: (value: number) => void): void {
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
