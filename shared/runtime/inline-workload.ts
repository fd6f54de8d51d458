// Threads without workers, driven by a clock and queued first come, first served. A real node runs its single
// thread this way, and the simulator runs all of them.

import type { WorkContext } from '../scenario/experiment.ts';
import type { Plan } from '../scenario/plan.ts';
import { after, type Clock, microseconds } from '../time/clock.ts';
import type { Resource, Workload, WorkloadHost } from './workload.ts';

export interface InlineOptions {
  node: number;
  plan: Plan;
  clock: Clock;
  resource: Resource;
  /** Runs the user's `work`, and calls `done` when it has ended. */
  work: ((context: WorkContext, done: () => void) => void) | null;
  /** Whether the local lock passes on when its owner is killed. */
  lockSurvivesDeath: boolean;
}

interface Thread {
  readonly id: number;
  /** False from its request, or the start of its thinking, until its exit. */
  free: boolean;
  entriesLeft: number;
  asks: number;
  asked: boolean;
  finished: boolean;
}

export class InlineWorkload implements Workload {
  private threads: Thread[] = [];
  /** The first owns the local lock. */
  private readonly queue: Thread[] = [];
  private automatic = false;
  private grantState: 'none' | 'asked' | 'held' = 'none';
  private fence = 0;
  private entriesInGrant = 0;
  private hasBreakpoint = false;
  private atBreakpoint: (() => void) | null = null;
  private lockIsStuck = false;

  constructor(
    private readonly options: InlineOptions,
    private readonly host: WorkloadHost,
  ) {}

  start(entries: (number | null)[], automatic: boolean): void {
    this.threads = entries.map((left, id) => {
      return { id, free: true, entriesLeft: left ?? Number.POSITIVE_INFINITY, asks: 0, asked: false, finished: false };
    });
    this.setAutomatic(automatic);
  }

  setAutomatic(on: boolean): void {
    this.automatic = on;
    for (const thread of this.threads) this.wake(thread);
  }

  ask(thread: number): void {
    this.threads[thread].asks++;
    this.wake(this.threads[thread]);
  }

  grant(fence: number, most: number): void {
    this.grantState = 'held';
    this.fence = fence;
    this.entriesInGrant = most;
    this.enter();
  }

  endBatch(): void {
    this.entriesInGrant = 0;
  }

  setBreakpoint(on: boolean): void {
    this.hasBreakpoint = on;
  }

  continueThread(): void {
    const { atBreakpoint } = this;
    this.atBreakpoint = null;
    atBreakpoint?.();
  }

  killThread(thread: number, fault: number): void {
    this.atBreakpoint = null;
    this.queue.shift();
    this.lockIsStuck = !this.options.lockSurvivesDeath;
    this.host.record({ kind: 'thread-down', node: this.options.node, atUs: this.nowUs(), thread, fault });
    this.fence++;
    this.release();
    this.host.report({ kind: 'idle' });
  }

  drain(): void {}

  private nowUs(): number {
    return microseconds(this.options.clock.now());
  }

  private hasShareLeft(thread: Thread): boolean {
    const { durationMs } = this.options.plan;
    return thread.entriesLeft > 0 && (durationMs === null || this.options.clock.now() < durationMs);
  }

  private wake(thread: Thread): void {
    if (!thread.free) return;
    thread.asked = thread.asks > 0;
    if (thread.asked || (this.automatic && this.hasShareLeft(thread))) {
      if (thread.asked) thread.asks--;
      else thread.entriesLeft--;
      thread.free = false;
      this.host.record({ kind: 'request', node: this.options.node, atUs: this.nowUs(), thread: thread.id });
      this.queue.push(thread);
      this.requestGrant();
    } else if (this.automatic && !thread.finished) {
      thread.finished = true;
      this.host.record({ kind: 'finish', node: this.options.node, atUs: this.nowUs(), thread: thread.id });
    }
  }

  private requestGrant(): void {
    if (this.grantState !== 'none' || this.queue.length === 0 || this.lockIsStuck) return;
    this.grantState = 'asked';
    this.host.request();
  }

  private release(): void {
    this.grantState = 'none';
    this.host.release(this.fence);
    this.requestGrant();
  }

  private enter(): void {
    const thread = this.queue[0];
    const fence = this.fence + 1;
    this.options.resource.read(fence, (read) => {
      // The node was evicted, and this grant belongs to an epoch that is over.
      if (typeof read !== 'number') return this.release();
      this.host.record({ kind: 'enter', node: this.options.node, atUs: this.nowUs(), thread: thread.id, fence });
      if (!this.hasBreakpoint) return this.hold(thread, fence, read);
      this.atBreakpoint = () => this.hold(thread, fence, read);
      this.host.report({ kind: 'at-breakpoint', thread: thread.id, fence });
    });
  }

  private hold(thread: Thread, fence: number, read: number): void {
    const { node, plan, clock, resource, work } = this.options;
    const write = (): void =>
      resource.write(fence, read + 1, (value) => this.exit(thread, fence, read, value === null));
    const afterHold = work ? (): void => work({ node, thread: thread.id, fence }, write) : write;
    if (plan.holdMs === 0) afterHold();
    else after(clock, plan.holdMs, afterHold);
  }

  private exit(thread: Thread, fence: number, read: number, refused: boolean): void {
    const { node, plan, clock } = this.options;
    this.host.record({ kind: 'exit', node, atUs: this.nowUs(), thread: thread.id, fence, read, refused });
    this.fence = fence;
    this.queue.shift();
    const { asked, finished } = thread;
    if (plan.think.meanMs > 0 && !asked && this.hasShareLeft(thread)) this.think(thread);
    else {
      thread.free = true;
      this.wake(thread);
    }
    if (--this.entriesInGrant > 0 && this.queue.length > 0) after(clock, 0, () => this.enter());
    else this.release();
    if (asked || thread.finished !== finished) this.host.report({ kind: 'idle' });
  }

  private think(thread: Thread): void {
    const { plan, clock } = this.options;
    clock.at(Math.min(clock.now() + plan.think.meanMs, plan.durationMs ?? Number.POSITIVE_INFINITY), () => {
      thread.free = true;
      this.wake(thread);
      if (thread.finished) this.host.report({ kind: 'idle' });
    });
  }
}
