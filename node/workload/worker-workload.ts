// The main thread's side of real worker threads. It serves the sockets too, so it never blocks.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { NodeConfig } from '../../shared/control/process-messages.ts';
import type { ClusterGrant, Resource, ResourceAnswer, Workload, WorkloadHost } from '../../shared/runtime/workload.ts';
import { after, microseconds, type Timer } from '../../shared/time/clock.ts';
import { messageOf } from '../../shared/util/errors.ts';
import { nodeName } from '../../shared/util/format.ts';
import { Region } from '../memory/atomics/region.ts';
import type { RealClock } from '../os/real-clock.ts';
import { type LocalLock, openLocalLock } from './local-lock.ts';
import { SectionStates } from './section-states.ts';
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

interface Revocation {
  done(fence: number): void;
  /** The threads that only a breakpoint has kept from their write. They still make it. */
  overdue: number[];
  /** The threads whose sections have been ended, and whose `lost` events are yet to be traced. */
  untraced: { thread: number; atUs: number }[];
}

const lockBytes = 256 * 1024;
/** How often a long section's events are fetched for those who watch. */
const drainMs = 50;
const revokeRetryMs = 0.25;

export class WorkerWorkload implements Workload {
  /** Resolves when every worker is waiting for its start. */
  readonly ready: Promise<unknown>;
  private lock: LocalLock | undefined;
  private readonly sharedGrant: SharedGrant;
  private readonly sections: SectionStates;
  private readonly ringBuffer: TraceRingBuffer;
  private readonly control: WorkerControl;
  private readonly workers: Worker[];
  private readonly breakpoints = new Map<number, { fence: number; holdEndsMs: number }>();
  private grantState: 'none' | 'asked' | 'held' = 'none';
  /** Set from `revoke` until no thread is inside. */
  private revocation: Revocation | null = null;
  private drainTimer: Timer | null = null;

  constructor(
    private readonly options: WorkerOptions,
    private readonly host: WorkloadHost,
  ) {
    const { id: node, plan, counterFile } = options.config;
    const region = Region.create(ringBufferBytes + lockBytes);
    this.sharedGrant = new SharedGrant(region);
    this.sections = new SectionStates(region, plan.threads);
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
    const opened = openLocalLock(plan.localLock, region, plan.threads).then((lock) => {
      this.lock = lock;
    });
    this.ready = Promise.all([opened, ...this.workers.map((worker) => once(worker, 'message'))]);
  }

  start(entries: (number | null)[], automatic: boolean): void {
    const { incarnation, holdsFromEntry } = this.host;
    const { originMs } = this.options.clock;
    this.control.setAutomatic(automatic);
    for (const [thread, worker] of this.workers.entries()) {
      worker.postMessage({ entries: entries[thread], originMs, incarnation, holdsFromEntry } satisfies WorkerStart);
    }
  }

  setAutomatic(on: boolean): void {
    this.control.setAutomatic(on);
  }

  ask(thread: number): void {
    this.control.ask(thread);
  }

  grant(grant: ClusterGrant): void {
    this.grantState = 'held';
    this.sections.setRevoked(false);
    this.sharedGrant.hold(grant);
    this.drainWhileHeld();
  }

  endBatch(): void {
    this.sharedGrant.endBatch();
  }

  revoke(done: (fence: number) => void): void {
    const nowMs = this.options.clock.now();
    const overdue = [...this.breakpoints].filter(
      ([, { holdEndsMs }]) => this.host.holdsFromEntry && holdEndsMs <= nowMs,
    );
    this.revocation = { done, overdue: overdue.map(([thread]) => thread), untraced: [] };
    this.sections.setRevoked(true);
    this.endBatch();
    this.drainAndAct();
  }

  setBreakpoint(on: boolean): void {
    this.control.hasBreakpoint = on;
  }

  continueThread(thread: number): void {
    if (this.breakpoints.delete(thread)) this.workers[thread].postMessage(null);
  }

  killThread(thread: number, fault: number): void {
    const { config, clock, guard } = this.options;
    const fence = this.breakpoints.get(thread)?.fence;
    if (fence === undefined) return;
    this.breakpoints.delete(thread);
    this.sections.leave(thread);
    const cleanUp = (): void => {
      this.host.record({ kind: 'thread-down', node: config.id, atUs: microseconds(clock.now()), thread, fault });
      // The node must not ask again here. If the death has left the local lock stuck, nobody would use the grant.
      this.sharedGrant.leave(fence, false);
      this.drainAndAct();
      this.lock?.ownerDied(thread);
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
    const answer = (value: ResourceAnswer): void => this.workers[thread].postMessage(value);
    switch (message.kind) {
      case 'notify':
        return this.drainAndAct();
      case 'read':
        return served.read(message.fence, answer, message.token);
      case 'write':
        return served.write(message.fence, message.value, answer, message.token);
      case 'at-breakpoint':
        this.breakpoints.set(thread, message);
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
    const isInside = this.revocation !== null && this.endSections(this.revocation);
    if (!this.ringBuffer.drain(options.config.id, host.record)) {
      return void after(options.clock, 0, () => this.drainAndAct(then));
    }
    if (this.revocation !== null) this.concludeRevocation(this.revocation, isInside);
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

  /** True if a thread is still entering or writing. */
  private endSections({ overdue, untraced }: Revocation): boolean {
    const atUs = microseconds(this.options.clock.now());
    for (const thread of this.workers.keys()) {
      if (!overdue.includes(thread) && this.sections.tryLose(thread)) untraced.push({ thread, atUs });
    }
    return this.workers.some((_, thread) => this.sections.isOpen(thread));
  }

  private concludeRevocation({ done, untraced }: Revocation, isInside: boolean): void {
    const { config, clock } = this.options;
    const { sections } = this;
    for (const { thread, atUs } of untraced.splice(0)) {
      this.host.record({ kind: 'lost', node: config.id, atUs, thread, fence: sections.fenceOf(thread) });
      sections.acknowledge(thread);
    }
    if (isInside) return void after(clock, revokeRetryMs, () => this.revocation && this.drainAndAct());
    this.revocation = null;
    done(Math.max(...this.workers.map((_, thread) => sections.fenceOf(thread))));
  }
}
