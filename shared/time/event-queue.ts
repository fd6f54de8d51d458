import type { Timer } from './clock.ts';

export class ScheduledEvent<Owner> implements Timer {
  constructor(
    readonly atMs: number,
    readonly order: number,
    readonly owner: Owner,
    public action: (() => void) | null,
  ) {}

  cancel(): void {
    this.action = null;
  }
}

/** The queue behind both clocks: a binary heap that keeps equal times in order, which is what keeps links FIFO. */
export class EventQueue<Owner = null> {
  private readonly heap: ScheduledEvent<Owner>[] = [];
  /** How many events were ever made; the next one gets this as its `order`. */
  added = 0;

  get size(): number {
    return this.heap.length;
  }

  add(atMs: number, owner: Owner, action: () => void): ScheduledEvent<Owner> {
    const { heap } = this;
    const added = new ScheduledEvent(atMs, this.added++, owner, action);
    let index = heap.length;
    while (index > 0) {
      const parent = (index - 1) >> 1;
      if (heap[parent].atMs <= atMs) break;
      heap[index] = heap[parent];
      index = parent;
    }
    heap[index] = added;
    return added;
  }

  /** The earliest event that has not been cancelled. */
  first(): ScheduledEvent<Owner> | undefined {
    while (this.heap.length > 0 && this.heap[0].action === null) this.removeFirst();
    return this.heap[0];
  }

  removeFirst(): void {
    const { heap } = this;
    const moved = heap.pop();
    if (moved === undefined || heap.length === 0) return;
    let index = 0;
    for (let child = 1; child < heap.length; child = 2 * index + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1], heap[child])) child++;
      if (!isBefore(heap[child], moved)) break;
      heap[index] = heap[child];
      index = child;
    }
    heap[index] = moved;
  }
}

function isBefore(a: ScheduledEvent<unknown>, b: ScheduledEvent<unknown>): boolean {
  return a.atMs < b.atMs || (a.atMs === b.atMs && a.order < b.order);
}
