import type { Machine, PrivateSemaphore, Semaphore } from './machine.ts';
import type { Region } from './region.ts';
import { FifoSemaphore, Permits } from './semaphores/semaphore.ts';
import { SharedMemory } from './shared-memory.ts';

/** The machine of real threads. */
export class SharedMachine extends SharedMemory implements Machine {
  readonly threads: number;

  constructor(region: Region, prefix: string, threads: number) {
    super(region, prefix);
    this.threads = threads;
  }

  semaphore(name: string, permits: number, limit?: number): Semaphore {
    return new FifoSemaphore(this, `${name}.`, { threads: this.threads, permits, limit });
  }

  privateSemaphores(name: string): PrivateSemaphore[] {
    return this.words(name, this.threads, { packed: true }).map((word) => new Permits(this, word));
  }

  assert(holds: boolean, rule: string): void {
    if (!holds) throw new Error(`${rule} does not hold`);
  }

  note(_text: string): void {}
}
