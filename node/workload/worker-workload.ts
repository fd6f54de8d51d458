// The main thread's side of real worker threads. It serves the sockets too, so it never blocks.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { NodeConfig } from '../../shared/control/process-messages.ts';
import type { Resource, Workload, WorkloadHost } from '../../shared/runtime/workload.ts';
import { after, microseconds, type Timer } from '../../shared/time/clock.ts';
import { messageOf } from '../../shared/util/errors.ts';
import { nodeName } from '../../shared/util/format.ts';
import { Region } from '../memory/atomics/region.ts';
import type { RealClock } from '../os/real-clock.ts';
import { attachLocalLock, type LocalLock } from './local-lock.ts';
import { SharedGrant } from './shared-grant.ts';
import { ringBufferBytes, TraceRingBuffer } from './trace-ring-buffer.ts';
import { WorkerControl, type WorkerMessage, type WorkerSetup, type WorkerStart } from './worker-control.ts';

export interface WorkerOptions {
  config: NodeConfig;
  clock: RealClock;
  served: Resource;
  /** Runs an action, and ends the run if it throws. */
  guard(action: () => void): void;
}

const lockBytes = 256 * 1024;
/** How often a long section's events are fetched for those who watch. */
const drainMs = 50;

export class WorkerWorkload implements Workload {
  /** Resolves when every worker is waiting for its start. */
  readonly ready: Promise<unknown>;
  private readonly lock: LocalLock;
  private readonly sharedGrant: SharedGrant;
  private readonly ringBuffer: TraceRingBuffer;
  private readonly control: WorkerControl;
  private readonly workers: Worker[];
  private readonly breakpointFences = new Map<number, number>();
  private grantState: 'none' | 'asked' | 'held' = 'none';
  private drainTimer: Timer | null = null;

  constructor(
    private readonly options: WorkerOptions,
    private readonly host: WorkloadHost,
  ) {
    const { id: node, plan, counterFile } = options.config;
    const region = Region.create(ringBufferBytes + lockBytes);
    this.lock = attachLocalLock(plan.localLock, region, plan.threads);
    this.sharedGrant = new SharedGrant(region);
    this.ringBuffer = new TraceRingBuffer(region);
    this.control = new WorkerControl(region, plan.threads);
    this.workers = Array.from({ length: plan.threads }, (_, thread) => {
      const workerData: WorkerSetup = { node, thread, plan, buffer: region.buffer, counterFile };
      const fail = (why: string): void =>
        host.report({ kind: 'failed', message: `thread ${thread} of ${nodeName(node)} ${why}` });
      return new Worker(new URL('./worker.cjs', import.meta.url), { workerData })
        .on('message', (message: WorkerMessage) => options.guard(() => this.handle(thread, message)))
        .on('error', (error) => fail(`failed: ${messageOf(error)}`))
        .on('exit', (code) => fail(`ended by itself with status ${code}.`));
    });
    this.ready = Promise.all(this.workers.map((worker) => once(worker, 'message')));
  }

  start(entries: (number | null)[], automatic: boolean): void {
    this.control.automatic = automatic;
    for (const [thread, worker] of this.workers.entries()) {
      worker.postMessage({ entries: entries[thread], originMs: this.options.clock.originMs } satisfies WorkerStart);
    }
  }

  setAutomatic(on: boolean): void {
    this.control.automatic = on;
  }

  ask(thread: number): void {
    this.control.ask(thread);
  }

  grant(fence: number, most: number): void {
    this.grantState = 'held';
    this.sharedGrant.hold(fence, most);
    this.drainWhileHeld();
  }

  endBatch(): void {
    this.sharedGrant.endBatch();
  }

  setBreakpoint(on: boolean): void {
    this.control.hasBreakpoint = on;
  }

  continueThread(thread: number): void {
    if (this.breakpointFences.delete(thread)) this.workers[thread].postMessage(null);
  }

  killThread(thread: number, fault: number): void {
    const { config, clock, guard } = this.options;
    const fence = this.breakpointFences.get(thread);
    if (fence === undefined) return;
    this.breakpointFences.delete(thread);
    const cleanUp = (): void => {
      this.host.record({ kind: 'thread-down', node: config.id, atUs: microseconds(clock.now()), thread, fault });
      // Not asking again matters: under a lock that its owner's death leaves stuck, nobody would use the grant.
      this.sharedGrant.leave(fence, false);
      this.drainAndAct();
      this.lock.ownerDied(thread);
      this.host.report({ kind: 'idle' });
    };
    const worker = this.workers[thread].removeAllListeners('exit');
    void worker.terminate().then(() => guard(cleanUp));
  }

  drain(): void {
    this.drainAndAct();
  }

  private drainWhileHeld(): void {
    this.drainTimer ??= after(this.options.clock, drainMs, () => {
      this.drainTimer = null;
      this.drainAndAct();
      if (this.grantState === 'held') this.drainWhileHeld();
    });
  }

  private handle(thread: number, message: WorkerMessage): void {
    const { served } = this.options;
    const answer = (value: unknown): void => this.workers[thread].postMessage(value);
    switch (message.kind) {
      case 'notify':
        return this.drainAndAct();
      case 'read':
        return served.read(message.fence, answer);
      case 'write':
        return served.write(message.fence, message.value, answer);
      case 'at-breakpoint':
        this.breakpointFences.set(thread, message.fence);
        return this.drainAndAct(() => this.host.report({ kind: 'at-breakpoint', thread, fence: message.fence }));
      case 'idle':
        return this.drainAndAct(() => this.host.report({ kind: 'idle' }));
      case 'failed':
        return this.drainAndAct(() => this.host.report(message));
    }
  }

  /** Traces what the workers have done, and only then acts on it, so that no message gets ahead of its cause. */
  private drainAndAct(then?: () => void): void {
    const { sharedGrant, host, options } = this;
    const { state } = sharedGrant;
    if (!this.ringBuffer.drain(options.config.id, host.record))
      return void after(options.clock, 0, () => this.drainAndAct(then));
    if (this.grantState === 'held' && state !== 'held') {
      this.grantState = 'none';
      host.release(sharedGrant.fence);
    }
    if (this.grantState === 'none' && state === 'asked') {
      this.grantState = 'asked';
      host.request();
    }
    then?.();
  }
}
