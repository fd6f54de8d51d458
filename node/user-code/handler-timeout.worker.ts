// The thread that watches a node's handlers. It counts its own polls and not time, so that a pause of the process is
// not taken for a handler that hangs.
import { Session } from 'node:inspector';
import { workerData } from 'node:worker_threads';
import { handlerLimitMs, onHangKey } from './handler-timeout.ts';

const pollMs = 100;
/** Time for the report to reach the coordinator. */
const graceMs = 500;

const runningCall: Int32Array = workerData;
let lastCall = 0;
let polls = 0;

setInterval(() => {
  const call = Atomics.load(runningCall, 0);
  polls = call !== 0 && call === lastCall ? polls + 1 : 0;
  lastCall = call;
  if (polls !== handlerLimitMs / pollMs) return;
  // The main thread serves no event any more, but the inspector can run code in the middle of its loop.
  const session = new Session();
  session.connectToMainThread();
  session.post('Runtime.evaluate', { expression: `globalThis[Symbol.for('${onHangKey}')]()` }, () => {
    setTimeout(() => process.kill(process.pid, 'SIGKILL'), graceMs);
  });
}, pollMs);
