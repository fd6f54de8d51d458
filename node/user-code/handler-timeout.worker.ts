// The thread that watches a node's handlers. It counts its own looks, not time, so a paused process trips nothing.
import { Session } from 'node:inspector';
import { workerData } from 'node:worker_threads';
import { handlerLimitMs, onHangKey } from './handler-timeout.ts';

const lookMs = 100;
/** Time for the report to reach the coordinator. */
const graceMs = 500;

const pulse: Int32Array = workerData;
let lastCall = 0;
let looks = 0;

setInterval(() => {
  const call = Atomics.load(pulse, 0);
  looks = call !== 0 && call === lastCall ? looks + 1 : 0;
  lastCall = call;
  if (looks !== handlerLimitMs / lookMs) return;
  // The main thread serves no event any more, but the inspector can run code in the middle of its loop.
  const session = new Session();
  session.connectToMainThread();
  session.post('Runtime.evaluate', { expression: `globalThis[Symbol.for('${onHangKey}')]()` }, () => {
    setTimeout(() => process.kill(process.pid, 'SIGKILL'), graceMs);
  });
}, lookMs);
