import { FifoSemaphore, Permits } from '../algorithms/semaphores/semaphore.ts';
import type { Machine, MachineSemaphore, PrivateSemaphore } from '../core/machine.ts';
import { AtomicsMemory } from './atomics-memory.ts';
import type { Region } from './region.ts';

/** The machine of real threads. */
export class AtomicsMachine extends AtomicsMemory implements Machine {
  readonly threads: number;

  constructor(region: Region, prefix: string, threads: number) {
    super(region, prefix);
    this.threads = threads;
  }

  semaphore(name: string, permits: number, limit?: number): MachineSemaphore {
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
