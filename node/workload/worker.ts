// One contending thread: the node's local lock first, then the cluster's grant, then the section.
import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { runWork } from '../../shared/runtime/work.ts';
import { microseconds } from '../../shared/time/clock.ts';
import { messageOf } from '../../shared/util/errors.ts';
import { Region } from '../memory/atomics/region.ts';
import { monotonicMs } from '../os/real-clock.ts';
import { FileCounter } from './file-counter.ts';
import { attachLocalLock } from './local-lock.ts';
import { SharedGrant } from './shared-grant.ts';
import { eventTags, TraceRingBuffer } from './trace-ring-buffer.ts';
import { WorkerControl, type WorkerMessage, type WorkerSetup, type WorkerStart } from './worker-control.ts';

const { node, thread, plan, buffer, counterFile } = workerData as WorkerSetup;
const port = parentPort as MessagePort;
const region = Region.attach(buffer);
const lock = attachLocalLock(plan.localLock, region, plan.threads);
const sharedGrant = new SharedGrant(region);
const ringBuffer = new TraceRingBuffer(region);
const control = new WorkerControl(region, plan.threads);
const counter = counterFile === null ? null : new FileCounter(counterFile);
const neverNotified = new Int32Array(new SharedArrayBuffer(4));

let originMs = 0;
let entriesLeft = 0;
let finished = false;

function tell(message: WorkerMessage): void {
  port.postMessage(message);
}

function notifyMain(): void {
  tell({ kind: 'notify' });
}

async function call<Answer = number | null>(message: WorkerMessage): Promise<Answer> {
  tell(message);
  return (await once(port, 'message'))[0];
}

function note(kind: number, fence = 0, read = 0): void {
  ringBuffer.write(kind, thread, microseconds(monotonicMs() - originMs), fence, read, notifyMain);
}

function sleep(ms: number): void {
  if (ms > 0) Atomics.wait(neverNotified, 0, 0, ms);
}

function timeLeftMs(): number {
  return plan.durationMs === null ? Number.POSITIVE_INFINITY : plan.durationMs - (monotonicMs() - originMs);
}

function takeAutomaticTurn(): boolean {
  return control.automatic && entriesLeft > 0 && timeLeftMs() > 0 && entriesLeft-- > 0;
}

function lookForTurn(): 'asked' | 'automatic' | null {
  if (control.takeAsk(thread)) return 'asked';
  if (takeAutomaticTurn()) return 'automatic';
  if (!finished && control.automatic && (entriesLeft === 0 || timeLeftMs() <= 0)) {
    finished = true;
    note(eventTags.finish);
    tell({ kind: 'idle' });
  }
  return null;
}

async function contend(): Promise<never> {
  const work = plan.work === null ? null : await (await import('../user-code/loader.ts')).loadWork(plan.work);
  const start = await call<WorkerStart>({ kind: 'ready' });
  originMs = start.originMs;
  entriesLeft = start.entries ?? Number.POSITIVE_INFINITY;

  // A thread that will ask again at once says so before it leaves, so that its node may keep the grant for it.
  let continues = false;
  for (;;) {
    const turn: 'asked' | 'automatic' = continues ? 'automatic' : control.sleepUntil(lookForTurn);
    if (!continues) sharedGrant.want();
    note(eventTags.request);
    lock.lock(thread);

    let fence: number;
    let read: number | null;
    for (;;) {
      sharedGrant.acquire(notifyMain);
      fence = sharedGrant.fence + 1;
      read = counter ? counter.value() : await call({ kind: 'read', fence });
      if (read !== null) break;
      // The node was evicted, and this grant belongs to an epoch that is over.
      sharedGrant.endBatch();
      if (sharedGrant.leave(fence - 1)) notifyMain();
    }
    sharedGrant.admitted();
    note(eventTags.enter, fence);

    if (control.hasBreakpoint) await call({ kind: 'at-breakpoint', fence });
    sleep(plan.holdMs);
    if (work) {
      await runWork(work, { node, thread, fence });
      // What the work printed is passed on only while this thread's event loop turns.
      await nextTurn();
    }
    counter?.store(read + 1);
    const refused = counter === null && (await call({ kind: 'write', fence, value: read + 1 })) === null;
    note(refused ? eventTags.refusedExit : eventTags.exit, fence, read);

    continues = turn === 'automatic' && plan.think.meanMs === 0 && takeAutomaticTurn();
    if (continues) sharedGrant.want();
    if (sharedGrant.leave(fence)) notifyMain();
    lock.unlock(thread);
    if (turn === 'asked') tell({ kind: 'idle' });
    else if (entriesLeft > 0 && plan.think.meanMs > 0) sleep(Math.min(plan.think.meanMs, timeLeftMs()));
  }
}

contend().catch((error: unknown) => {
  tell({ kind: 'failed', message: messageOf(error) });
  // The node is about to be stopped; a thread that ended first would be reported instead of its error.
  Atomics.wait(neverNotified, 0, 0);
});
