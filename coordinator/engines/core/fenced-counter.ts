import { epochOf } from '../../../shared/stack/fence.ts';

/** The shared resource as the coordinator serves it. Null is a refusal. */
export class FencedCounter {
  value = 0;
  epoch = 0;

  constructor(private readonly fencing: boolean) {}

  /** Reading is the admission to the section, so a grant of an epoch that is over never becomes an entry. */
  read(fence: number): number | null {
    return epochOf(fence) < this.epoch ? null : this.value;
  }

  write(fence: number, value: number): number | null {
    if (this.fencing && epochOf(fence) < this.epoch) return null;
    this.value = value;
    return value;
  }
}
