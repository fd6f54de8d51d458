// One contending thread: the node's local lock first, then the cluster's grant, then the section.
import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { microseconds } from '../../shared/clock.ts';
import { messageOf } from '../../shared/errors.ts';
import { attachLocalLock } from '../memory/local-locks.ts';
import { Region } from '../memory/region.ts';
import { monotonicMs } from '../real-clock.ts';
import { runWork } from '../work.ts';
import { Bridge } from './bridge.ts';
import { FileCounter } from './file-counter.ts';
import { Journal, journalKinds } from './journal.ts';
import { Switchboard, type WorkerMessage, type WorkerSetup, type WorkerStart } from './switchboard.ts';

const { node, thread, plan, buffer, counterFile } = workerData as WorkerSetup;
const port = parentPort as MessagePort;
const region = Region.attach(buffer);
const lock = attachLocalLock(plan.localLock, region, plan.threads);
const bridge = new Bridge(region);
const journal = new Journal(region);
const switchboard = new Switchboard(region, plan.threads);
const counter = counterFile === null ? null : new FileCounter(counterFile);
const neverNotified = new Int32Array(new SharedArrayBuffer(4));

let originMs = 0;
let entriesLeft = 0;
let finished = false;

function tell(message: WorkerMessage): void {
  port.postMessage(message);
}

function poke(): void {
  tell({ kind: 'poke' });
}

async function call<Answer = number | null>(message: WorkerMessage): Promise<Answer> {
  tell(message);
  return (await once(port, 'message'))[0];
}

function note(kind: number, fence = 0, read = 0): void {
  journal.write(kind, thread, microseconds(monotonicMs() - originMs), fence, read, poke);
}

function sleep(ms: number): void {
  if (ms > 0) Atomics.wait(neverNotified, 0, 0, ms);
}

function timeLeftMs(): number {
  return plan.durationMs === null ? Number.POSITIVE_INFINITY : plan.durationMs - (monotonicMs() - originMs);
}

function takeAutomaticTurn(): boolean {
  return switchboard.automatic && entriesLeft > 0 && timeLeftMs() > 0 && entriesLeft-- > 0;
}

function lookForTurn(): 'asked' | 'automatic' | null {
  if (switchboard.takeAsk(thread)) return 'asked';
  if (takeAutomaticTurn()) return 'automatic';
  if (!finished && switchboard.automatic && (entriesLeft === 0 || timeLeftMs() <= 0)) {
    finished = true;
    note(journalKinds.finish);
    tell({ kind: 'rested' });
  }
  return null;
}

async function contend(): Promise<never> {
  const work = plan.work === null ? null : await (await import('../user-code.ts')).loadWork(plan.work);
  const start = await call<WorkerStart>({ kind: 'ready' });
  originMs = start.originMs;
  entriesLeft = start.entries ?? Number.POSITIVE_INFINITY;

  // A thread that will ask again at once says so before it leaves, so that its node may keep the grant for it.
  let continues = false;
  for (;;) {
    const turn: 'asked' | 'automatic' = continues ? 'automatic' : switchboard.sleepUntil(lookForTurn);
    if (!continues) bridge.want();
    note(journalKinds.request);
    lock.lock(thread);

    let fence: number;
    let read: number | null;
    for (;;) {
      bridge.acquire(poke);
      fence = bridge.fence + 1;
      read = counter ? counter.value() : await call({ kind: 'read', fence });
      if (read !== null) break;
      // The node was evicted, and this grant belongs to an epoch that is over.
      bridge.endBatch();
      if (bridge.leave(fence - 1)) poke();
    }
    bridge.admitted();
    note(journalKinds.enter, fence);

    if (switchboard.trap) await call({ kind: 'trapped', fence });
    sleep(plan.holdMs);
    if (work) {
      await runWork(work, { node, thread, fence });
      // What the work printed is passed on only while this thread's event loop turns.
      await nextTurn();
    }
    counter?.store(read + 1);
    const refused = counter === null && (await call({ kind: 'write', fence, value: read + 1 })) === null;
    note(refused ? journalKinds.refusedExit : journalKinds.exit, fence, read);

    continues = turn === 'automatic' && plan.thinkMs === 0 && takeAutomaticTurn();
    if (continues) bridge.want();
    if (bridge.leave(fence)) poke();
    lock.unlock(thread);
    if (turn === 'asked') tell({ kind: 'rested' });
    else if (entriesLeft > 0 && plan.thinkMs > 0) sleep(Math.min(plan.thinkMs, timeLeftMs()));
  }
}

contend().catch((error: unknown) => {
  tell({ kind: 'failed', message: messageOf(error) });
  // The node is about to be stopped; a thread that ended first would be reported instead of its error.
  Atomics.wait(neverNotified, 0, 0);
});
