// The main thread's side of real worker threads. It serves the sockets too, so it never blocks.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { after, microseconds, type Timer } from '../../shared/clock.ts';
import { messageOf } from '../../shared/errors.ts';
import type { Resource, Workload, WorkloadHost } from '../../shared/runtime/workload.ts';
import { nodeName } from '../../shared/words.ts';
import type { NodeConfig } from '../control.ts';
import { attachLocalLock, type LocalLock } from '../memory/local-locks.ts';
import { Region } from '../memory/region.ts';
import type { RealClock } from '../real-clock.ts';
import { Bridge } from './bridge.ts';
import { Journal, journalBytes } from './journal.ts';
import { Switchboard, type WorkerMessage, type WorkerSetup, type WorkerStart } from './switchboard.ts';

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
  private readonly bridge: Bridge;
  private readonly journal: Journal;
  private readonly switchboard: Switchboard;
  private readonly workers: Worker[];
  private readonly trappedFences = new Map<number, number>();
  private grantState: 'none' | 'asked' | 'held' = 'none';
  private drainTimer: Timer | null = null;

  constructor(
    private readonly options: WorkerOptions,
    private readonly host: WorkloadHost,
  ) {
    const { id: node, plan, counterFile } = options.config;
    const region = Region.create(journalBytes + lockBytes);
    this.lock = attachLocalLock(plan.localLock, region, plan.threads);
    this.bridge = new Bridge(region);
    this.journal = new Journal(region);
    this.switchboard = new Switchboard(region, plan.threads);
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
    this.switchboard.automatic = automatic;
    for (const [thread, worker] of this.workers.entries()) {
      worker.postMessage({ entries: entries[thread], originMs: this.options.clock.originMs } satisfies WorkerStart);
    }
  }

  setAutomatic(on: boolean): void {
    this.switchboard.automatic = on;
  }

  ask(thread: number): void {
    this.switchboard.ask(thread);
  }

  grant(fence: number, most: number): void {
    this.grantState = 'held';
    this.bridge.hold(fence, most);
    this.drainWhileHeld();
  }

  endBatch(): void {
    this.bridge.endBatch();
  }

  setTrap(on: boolean): void {
    this.switchboard.trap = on;
  }

  proceed(thread: number): void {
    if (this.trappedFences.delete(thread)) this.workers[thread].postMessage(null);
  }

  killThread(thread: number, fault: number): void {
    const { config, clock, guard } = this.options;
    const fence = this.trappedFences.get(thread);
    if (fence === undefined) return;
    this.trappedFences.delete(thread);
    const cleanUp = (): void => {
      this.host.record({ kind: 'thread-down', node: config.id, atUs: microseconds(clock.now()), thread, fault });
      // Not asking again matters: under a lock that its owner's death leaves stuck, nobody would use the grant.
      this.bridge.leave(fence, false);
      this.look();
      this.lock.ownerDied(thread);
      this.host.report({ kind: 'rested' });
    };
    const worker = this.workers[thread].removeAllListeners('exit');
    void worker.terminate().then(() => guard(cleanUp));
  }

  drain(): void {
    this.look();
  }

  private drainWhileHeld(): void {
    this.drainTimer ??= after(this.options.clock, drainMs, () => {
      this.drainTimer = null;
      this.look();
      if (this.grantState === 'held') this.drainWhileHeld();
    });
  }

  private handle(thread: number, message: WorkerMessage): void {
    const { served } = this.options;
    const answer = (value: number | null): void => this.workers[thread].postMessage(value);
    switch (message.kind) {
      case 'poke':
        return this.look();
      case 'read':
        return served.read(message.fence, answer);
      case 'write':
        return served.write(message.fence, message.value, answer);
      case 'trapped':
        this.trappedFences.set(thread, message.fence);
        return this.look(() => this.host.report({ kind: 'trapped', thread, fence: message.fence }));
      case 'rested':
        return this.look(() => this.host.report({ kind: 'rested' }));
      case 'failed':
        return this.look(() => this.host.report(message));
    }
  }

  /** Traces what the workers have done, and only then acts on it, so that no message gets ahead of its cause. */
  private look(then?: () => void): void {
    const { bridge, host, options } = this;
    const { state } = bridge;
    if (!this.journal.drain(options.config.id, host.record)) return void after(options.clock, 0, () => this.look(then));
    if (this.grantState === 'held' && state !== 'held') {
      this.grantState = 'none';
      host.release(bridge.fence);
    }
    if (this.grantState === 'none' && state === 'asked') {
      this.grantState = 'asked';
      host.request();
    }
    then?.();
  }
}
