/**
 * When a store becomes visible to other threads. Under sequential consistency (`sc`) it is visible at once. Under total
 * store order (`tso`) it first waits in its thread's buffer. Partial store order (`pso`) has one buffer for each word.
 */
export const memoryModels = ['sc', 'tso', 'pso'] as const;
export type MemoryModel = (typeof memoryModels)[number];
