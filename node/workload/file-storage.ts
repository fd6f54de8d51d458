import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import type { StableStorage } from '../../shared/runtime/storage.ts';

/**
 * Stable storage in a real file. A new value is written beside the file and then renamed over it, so a SIGKILL at any
 * moment leaves either the old value or the new one. No fault cuts the machine's power, so there is no fsync.
 */
export class FileStorage implements StableStorage {
  private value: unknown;

  constructor(private readonly path: string) {
    this.value = existsSync(path) ? deserialize(readFileSync(path)) : null;
  }

  read(): unknown {
    return this.value;
  }

  write(value: unknown): void {
    const draft = `${this.path}.new`;
    writeFileSync(draft, serialize(value));
    renameSync(draft, this.path);
    this.value = value;
  }
}
