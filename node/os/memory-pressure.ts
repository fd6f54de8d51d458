import { totalmem } from 'node:os';
import { getHeapStatistics } from 'node:v8';

/** Whether a search should stop. The margin leaves room for a list to grow, and for the search for cycles. */
export function memoryIsShort(): boolean {
  const heap = getHeapStatistics();
  const machine = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  return heap.used_heap_size > 0.7 * heap.heap_size_limit || process.memoryUsage.rss() > Math.min(0.6 * machine, 8e9);
}
