import { formatCount } from './format.ts';

export const limits = {
  fileBytes: 1_000_000,
  nesting: 16,
  aliases: 100,
  nodes: { process: 128, sim: 2000, compose: 32, remote: 256 },
  threadsPerNode: 64,
  /** Each real worker costs about 10 MB. */
  workerThreads: 512,
  /** The checker keeps a semaphore's queue in one integer, which has room for this many threads. */
  checkedThreads: 8,
  batch: 1_000_000,
  entries: 1_000_000_000,
  /** Requests per second at one thread. */
  rate: { min: 0.001, max: 1_000_000 },
  faults: 100,
  durationMs: 7 * 24 * 3_600_000,
  seed: 2 ** 32 - 1,
} as const;

/** Room for everyone to broadcast twice at once, and a wide margin. Beyond it, messages are multiplying. */
export function mostInFlight(nodes: number): number {
  return 500_000 + 2 * nodes * nodes;
}

export function floodMessage(nodes: number): string {
  return `The links are flooded: more than ${formatCount(mostInFlight(nodes))} messages are on their way at once.`;
}
