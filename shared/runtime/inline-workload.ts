// Threads without workers, driven by a clock and queued first come, first served. A real node runs its single
// thread this way, and the simulator runs all of them.

import type { WorkContext } from '../scenario/experiment.ts';
import type { Plan } from '../scenario/plan.ts';
import { after, type Clock, microseconds, type Timer } from '../time/clock.ts';
import { type Arrival, ThreadLoad } from './thread-load.ts';
import type { ClusterGrant, Resource, Workload, WorkloadHost } from './workload.ts';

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
  readonly load: ThreadLoad;
  /** False from its request until its exit, and while it thinks. */
  free: boolean;
  /** Set while it waits for its next request to fall due. */
  timer: Timer | null;
  /** How many entries the coordinator has asked for that the thread has not yet begun. */
  asks: number;
  /** Whether its current request is one of those. */
  asked: boolean;
  finished: boolean;
}

/** One thread's way through the section. */
interface Section {
  readonly thread: Thread;
  readonly fence: number;
  stage: 'reading' | 'at-breakpoint' | 'holding' | 'working' | 'writing';
  /** Null if the resource refused the read because of its token. */
  read: number | null;
  enteredMs: number;
  holdMs: number;
  isLost: boolean;
}

export class InlineWorkload implements Workload {
  private threads: Thread[] = [];
  /** The first thread owns the local lock. */
  private readonly queue: Thread[] = [];
  private automatic = false;
  private grantState: 'none' | 'asked' | 'held' = 'none';
  private current: ClusterGrant = { fence: 0, entries: 0 };
  /** The fence of the last entry that has ended. */
  private fence = 0;
  private entriesInGrant = 0;
  private section: Section | null = null;
  private hasBreakpoint = false;
  private lockIsStuck = false;
  /** Set while a lost grant waits for a write that was already on its way. */
  private afterLastWrite: ((fence: number) => void) | null = null;

  constructor(
    private readonly options: InlineOptions,
    private readonly host: WorkloadHost,
  ) {}

  start(entries: (number | null)[], automatic: boolean): void {
    const { node, plan } = this.options;
    this.threads = entries.map((left, id) => {
      const load = new ThreadLoad(plan, { node, incarnation: this.host.incarnation, thread: id }, left);
      return { id, load, free: true, timer: null, asks: 0, asked: false, finished: false };
    });
    this.setAutomatic(automatic);
  }

  setAutomatic(on: boolean): void {
    if (on && !this.automatic) for (const { load } of this.threads) load.start(this.options.clock.now());
    this.automatic = on;
    for (const thread of this.threads) this.wake(thread);
  }

  ask(thread: number): void {
    this.threads[thread].asks++;
    this.wake(this.threads[thread]);
  }

  grant(grant: ClusterGrant): void {
    this.grantState = 'held';
    this.current = grant;
    this.fence = grant.fence;
    this.entriesInGrant = grant.entries;
    this.enter();
  }

  endBatch(): void {
    this.entriesInGrant = 0;
  }

  revoke(done: (fence: number) => void): void {
    const { section } = this;
    this.endBatch();
    if (section !== null && (section.stage === 'writing' || this.isOverdue(section))) {
      this.afterLastWrite = done;
      return;
    }
    this.current = { fence: this.fence, entries: 0 };
    if (section !== null) section.isLost = true;
    if (section === null || section.stage === 'reading') {
      this.section = null;
      done(this.fence);
      return this.release();
    }
    const { thread, fence } = section;
    this.host.record({ kind: 'lost', node: this.options.node, atUs: this.nowUs(), thread: thread.id, fence });
    this.fence = fence;
    done(fence);
    // The user's work cannot be interrupted, so the thread is free only once that has returned.
    if (section.stage !== 'working') this.leaveLost(thread);
  }

  setBreakpoint(on: boolean): void {
    this.hasBreakpoint = on;
  }

  continueThread(): void {
    if (this.section?.stage === 'at-breakpoint') this.hold(this.section);
  }

  killThread(thread: number, fault: number): void {
    if (this.section?.stage !== 'at-breakpoint') return;
    this.section = null;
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

  /** Lets a free thread make its next request, wait for it, or finish. */
  private wake(thread: Thread, nowMs: number = this.options.clock.now()): void {
    if (!thread.free) return;
    const { node, plan } = this.options;
    const { load } = thread;
    thread.timer?.cancel();
    thread.asked = thread.asks > 0;
    if (thread.asked) {
      thread.asks--;
      return this.request(thread, nowMs);
    }
    if (!this.automatic || thread.finished) return;
    if (load.isDue(nowMs)) return this.request(thread, nowMs, load.take(nowMs));
    if (!load.isOver(nowMs)) return this.wakeWhenDue(thread);
    thread.finished = true;
    const backlog = plan.load === 'poisson' && { backlog: load.backlog(nowMs) };
    this.host.record({ kind: 'finish', node, atUs: microseconds(nowMs), thread: thread.id, ...backlog });
  }

  private wakeWhenDue(thread: Thread): void {
    thread.timer = this.options.clock.at(thread.load.dueMs, () => {
      thread.free = true;
      this.wake(thread);
      if (thread.finished) this.host.report({ kind: 'idle' });
    });
  }

  private request(thread: Thread, nowMs: number, arrival?: Arrival): void {
    const { node } = this.options;
    const atUs = microseconds(nowMs);
    thread.free = false;
    if (arrival === undefined) this.host.record({ kind: 'request', node, atUs, thread: thread.id });
    else this.host.record({ kind: 'request', node, atUs, thread: thread.id, ...arrival });
    this.queue.push(thread);
    this.requestGrant();
  }

  private requestGrant(): void {
    if (this.grantState !== 'none' || this.queue.length === 0 || this.lockIsStuck) return;
    this.grantState = 'asked';
    this.host.request();
  }

  private release(): void {
    this.afterLastWrite?.(this.fence);
    this.afterLastWrite = null;
    this.grantState = 'none';
    this.host.release(this.fence);
    this.requestGrant();
  }

  private enter(): void {
    const { node, clock, resource } = this.options;
    const thread = this.queue[0];
    const fence = this.fence + 1;
    const { token } = this.current;
    const section: Section = { thread, fence, stage: 'reading', read: null, enteredMs: 0, holdMs: 0, isLost: false };
    this.section = section;
    const admit: Parameters<Resource['read']>[1] = (read) => {
      if (section.isLost) return;
      if (read === null) {
        // The node was evicted, and this grant belongs to an epoch that is over.
        this.section = null;
        return this.release();
      }
      section.read = read === 'stale-token' ? null : read;
      section.enteredMs = clock.now();
      section.holdMs = thread.load.drawHoldMs();
      const atUs = microseconds(section.enteredMs);
      const showsToken = token !== undefined && fence === this.current.fence + 1;
      if (showsToken) this.host.record({ kind: 'enter', node, atUs, thread: thread.id, fence, token });
      else this.host.record({ kind: 'enter', node, atUs, thread: thread.id, fence });
      if (!this.hasBreakpoint) return this.hold(section);
      section.stage = 'at-breakpoint';
      this.host.report({ kind: 'at-breakpoint', thread: thread.id, fence });
    };
    resource.read(fence, admit, token);
  }

  /** Whether only a fault's breakpoint has kept the thread from its write. See `WorkloadHost.holdsFromEntry`. */
  private isOverdue({ stage, enteredMs, holdMs }: Section): boolean {
    return stage === 'at-breakpoint' && this.host.holdsFromEntry && this.options.clock.now() >= enteredMs + holdMs;
  }

  private hold(section: Section): void {
    const { clock } = this.options;
    const hasHeld = section.holdMs === 0 || this.isOverdue(section);
    section.stage = 'holding';
    if (hasHeld) return this.work(section);
    const fromMs = this.host.holdsFromEntry ? section.enteredMs : clock.now();
    clock.at(fromMs + section.holdMs, () => section.isLost || this.work(section));
  }

  private work(section: Section): void {
    const { node, work } = this.options;
    if (work === null) return this.write(section);
    const { thread, fence } = section;
    section.stage = 'working';
    work({ node, thread: thread.id, fence }, () => (section.isLost ? this.leaveLost(thread) : this.write(section)));
  }

  private write(section: Section): void {
    const { fence, read } = section;
    section.stage = 'writing';
    if (read === null) return this.exit(section, true);
    this.options.resource.write(fence, read + 1, (value) => this.exit(section, value !== read + 1), this.current.token);
  }

  private exit({ thread, fence, read }: Section, refused: boolean): void {
    const { node, plan, clock } = this.options;
    const { asked, finished, load } = thread;
    const nowMs = clock.now();
    const atUs = microseconds(nowMs);
    this.host.record({ kind: 'exit', node, atUs, thread: thread.id, fence, read: read ?? 0, refused });
    this.fence = fence;
    this.section = null;
    this.queue.shift();
    if (plan.think.meanMs > 0 && !asked && !load.isOver(nowMs)) {
      load.think(nowMs);
      this.wakeWhenDue(thread);
    } else {
      thread.free = true;
      this.wake(thread, nowMs);
    }
    const grant = this.current;
    if (--this.entriesInGrant <= 0 || this.queue.length === 0) this.release();
    else after(clock, 0, () => grant === this.current && this.enter());
    if (asked || thread.finished !== finished) this.host.report({ kind: 'idle' });
  }

  /** The thread asks again, unless its time is up or scripted steps decide who asks. */
  private leaveLost(thread: Thread): void {
    const { plan, clock } = this.options;
    const asksAgain = plan.steps === undefined && !thread.load.isPastDuration(clock.now());
    this.section = null;
    this.queue.shift();
    if (asksAgain) this.request(thread, clock.now());
    else {
      thread.free = true;
      this.wake(thread);
    }
    this.release();
    if (!asksAgain) this.host.report({ kind: 'idle' });
  }
}
