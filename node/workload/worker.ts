// One contending thread. It takes the node's local lock, then the cluster's grant, and then enters the section.
import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { type Arrival, ThreadLoad } from '../../shared/runtime/thread-load.ts';
import { runWork } from '../../shared/runtime/work.ts';
import type { ResourceAnswer } from '../../shared/runtime/workload.ts';
import type { Work } from '../../shared/scenario/experiment.ts';
import { microseconds } from '../../shared/time/clock.ts';
import { messageOf } from '../../shared/util/errors.ts';
import { Region } from '../memory/atomics/region.ts';
import { monotonicMs } from '../os/real-clock.ts';
import { FileCounter } from './file-counter.ts';
import { openLocalLock } from './local-lock.ts';
import { SectionStates } from './section-states.ts';
import { SharedGrant } from './shared-grant.ts';
import { eventTags, TraceRingBuffer } from './trace-ring-buffer.ts';
import { WorkerControl, type WorkerMessage, type WorkerSetup, type WorkerStart } from './worker-control.ts';

/** Why the thread asks. `asked` means that the coordinator told it to. */
interface Turn {
  asked: boolean;
  arrival?: Arrival;
}

const { node, thread, plan, buffer, counterFile } = workerData as WorkerSetup;
const port = parentPort as MessagePort;
const region = Region.attach(buffer);
const sharedGrant = new SharedGrant(region);
const sections = new SectionStates(region, plan.threads);
const ringBuffer = new TraceRingBuffer(region);
const control = new WorkerControl(region, plan.threads);
const counter = counterFile === null ? null : new FileCounter(counterFile);

let start: WorkerStart;
let load: ThreadLoad;
let work: Work | null = null;
let loadStarts = 0;
let finished = false;

function tell(message: WorkerMessage): void {
  port.postMessage(message);
}

function notifyMain(): void {
  tell({ kind: 'notify' });
}

async function call<Answer = ResourceAnswer>(message: WorkerMessage): Promise<Answer> {
  tell(message);
  return (await once(port, 'message'))[0];
}

function nowMs(): number {
  return monotonicMs() - start.originMs;
}

function trace(tag: number, first = 0, second = 0): void {
  ringBuffer.write(tag, thread, microseconds(nowMs()), first, second, notifyMain);
}

function takeAutomaticTurn(): Turn | null {
  const { automaticStarts } = control;
  if (automaticStarts === 0) return null;
  const atMs = nowMs();
  if (automaticStarts !== loadStarts) load.start(atMs);
  loadStarts = automaticStarts;
  return load.isDue(atMs) ? { asked: false, arrival: load.take(atMs) } : null;
}

/** Blocks until the thread has a reason to ask. */
function awaitTurn(): Turn {
  for (;;) {
    const { version } = control;
    const turn = control.takeAsk(thread) ? { asked: true } : takeAutomaticTurn();
    if (turn !== null) return turn;
    const isAutomatic = control.automaticStarts > 0;
    if (isAutomatic && !finished && load.isOver(nowMs())) {
      finished = true;
      if (plan.load === 'poisson') trace(eventTags.queuedFinish, load.backlog(nowMs()));
      else trace(eventTags.finish);
      tell({ kind: 'idle' });
    }
    control.awaitChange(version, isAutomatic && !finished ? load.dueMs - nowMs() : Infinity);
  }
}

async function contend(): Promise<never> {
  const lock = await openLocalLock(plan.localLock, region, plan.threads);
  if (plan.work !== null) work = await (await import('../user-code/loader.ts')).loadWork(plan.work);
  start = await call<WorkerStart>({ kind: 'ready' });
  load = new ThreadLoad(plan, { node, incarnation: start.incarnation, thread }, start.entries);

  // A thread that will ask again at once says so before it leaves, so that its node may keep the grant for it.
  let next: Turn | null = null;
  for (;;) {
    const turn: Turn = next ?? awaitTurn();
    const { asked, arrival } = turn;
    if (next === null) sharedGrant.want();
    if (arrival) trace(eventTags.queuedRequest, arrival.arrivedUs, arrival.backlog);
    else trace(eventTags.request);
    lock.lock(thread);

    let fence: number;
    let token: number | undefined;
    let read: ResourceAnswer;
    for (;;) {
      sharedGrant.acquire(notifyMain);
      fence = sharedGrant.fence + 1;
      token = sharedGrant.token;
      read = counter && token === undefined ? counter.value() : await call({ kind: 'read', fence, token });
      if (read !== null && sections.tryEnter(thread)) break;
      // The node was evicted, or the protocol has taken this grant back.
      sharedGrant.endBatch();
      if (sharedGrant.leave(fence - 1)) notifyMain();
    }
    sharedGrant.admitted();
    if (token !== undefined && fence === sharedGrant.firstFence) trace(eventTags.tokenEnter, fence, token);
    else trace(eventTags.enter, fence);
    sections.entered(thread, fence);

    let holdMs = load.drawHoldMs();
    if (control.hasBreakpoint) {
      const holdEndsMs = nowMs() + holdMs;
      await call({ kind: 'at-breakpoint', fence, holdEndsMs });
      if (start.holdsFromEntry) holdMs = holdEndsMs - nowMs();
    }
    if (sections.hold(thread, holdMs) && work) {
      await runWork(work, { node, thread, fence });
      // What the work printed is passed on only while this thread's event loop turns.
      await nextTurn();
    }

    if (sections.tryWrite(thread)) {
      if (read === 'stale-token') trace(eventTags.refusedExit, fence);
      else if (counter && token === undefined) {
        counter.store(read + 1);
        trace(eventTags.exit, fence, read);
      } else {
        const written = await call({ kind: 'write', fence, value: read + 1, token });
        trace(written === read + 1 ? eventTags.exit : eventTags.refusedExit, fence, read);
      }
      if (!asked && plan.think.meanMs > 0) load.think(nowMs());
      next = asked ? null : takeAutomaticTurn();
    } else next = load.isPastDuration(nowMs()) ? null : { asked };

    sections.leave(thread);
    if (next !== null) sharedGrant.want();
    if (sharedGrant.leave(fence)) notifyMain();
    lock.unlock(thread);
    if (asked && next === null) tell({ kind: 'idle' });
  }
}

contend().catch((error: unknown) => {
  tell({ kind: 'failed', message: messageOf(error) });
  // The node is about to be stopped. If this thread ended first, that would be reported instead of its error.
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
});
