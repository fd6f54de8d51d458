/** A node's stable storage, which holds one value and outlives the node's process. */
export interface StableStorage {
  /** Null until something has been written. */
  read(): unknown;
  /** When this returns, the value survives a crash. */
  write(value: unknown): void;
}

/** Stable storage in the simulator, where the engine keeps it across a node's restarts. */
export class MemoryStorage implements StableStorage {
  private value: unknown = null;

  read(): unknown {
    return this.value;
  }

  write(value: unknown): void {
    this.value = value;
  }
}
