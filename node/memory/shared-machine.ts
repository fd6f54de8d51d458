import type { Machine, PrivateSemaphore, Semaphore } from './machine.ts';
import type { Region } from './region.ts';
import { FifoSemaphore, Permits } from './semaphores/semaphore.ts';
import { SharedMemory } from './shared-memory.ts';

/** The machine of real threads. */
export class SharedMachine extends SharedMemory implements Machine {
  readonly threads: number;
  private readonly inUse: (() => number) | undefined;

  constructor(region: Region, prefix: string, threads: number, inUse?: () => number) {
    super(region, prefix);
    this.threads = threads;
    this.inUse = inUse;
  }

  semaphore(name: string, permits: number, limit?: number): Semaphore {
    return new FifoSemaphore(this, `${name}.`, { threads: this.threads, permits, limit, inUse: this.inUse });
  }

  privateSemaphores(name: string): PrivateSemaphore[] {
    return this.words(name, this.threads, { packed: true }).map((word) => new Permits(this, word));
  }

  assert(holds: boolean, rule: string): void {
    if (!holds) throw new Error(`a rule was broken: ${rule}`);
  }

  note(_text: string): void {}
}
