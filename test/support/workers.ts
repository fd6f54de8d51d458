import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { onTestFinished } from 'vitest';

const library = new URL('../../dist/node/memory/index.js', import.meta.url).href;

/**
 * Runs `body(lib, region, argument)` in a worker, where `lib` is mutexlab/memory. It is sent as text, so it can use
 * nothing from around it. `result` is what it returned.
 */
export function inWorker(region, body, argument = undefined) {
  const source = `
    const { parentPort, workerData } = require('node:worker_threads');
    import(${JSON.stringify(library)}).then(async (lib) => {
      parentPort.postMessage(await (${body})(lib, lib.Region.attach(workerData.buffer), workerData.argument));
    });`;
  const worker = new Worker(source, { eval: true, workerData: { buffer: region.buffer, argument } });
  onTestFinished(() => worker.terminate());
  return { worker, result: once(worker, 'message').then(([value]) => value) };
}

/** Shared memory has no events, so this polls. */
export async function until(condition) {
  while (!condition()) await delay(1);
}

/** No one try is bound to meet a race, so this repeats `attempt` until its result shows that one has. */
export async function repeatUntil(attempt, raced) {
  let hasEnded = false;
  onTestFinished(() => {
    hasEnded = true;
  });
  while (!hasEnded) {
    const result = await attempt();
    if (raced(result)) return result;
  }
  throw new Error('the test ended before any try had met the race');
}

export function untilFlag(region, name, value = 1) {
  return until(() => Atomics.load(region.int32(name), 0) >= value);
}

/** Until so many hold a ticket in a fair queue, such as "FairMutex:name:". The holder counts. */
export function untilInLine(region, prefix, count) {
  const places = region.int32(`${prefix}place`, 128);
  return until(() => places.filter((place) => place & 2).length >= count);
}
