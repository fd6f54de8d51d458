// Passes requests, grants and releases between a node's protocol and its threads.

import type { NodeMessage } from '../control/control-messages.ts';
import { shortestStepMs } from '../scenario/plan.ts';
import { countOf } from '../stack/fence.ts';
import type { ProtocolStack } from '../stack/protocol-stack.ts';
import { after, type Clock } from '../time/clock.ts';
import type { NodeStatus } from '../trace/node-status.ts';
import type { Workload } from './workload.ts';

export interface GrantKeeperHost {
  stack(): Pick<ProtocolStack, 'request' | 'release' | 'learn'>;
  workload(): Workload;
  /** Acts on what the protocol's last handler has done. */
  settle(): void;
  report(report: NodeMessage): void;
}

export class GrantKeeper {
  phase: NodeStatus['phase'] = 'idle';
  /** True from the protocol's `lost` until `revoke` is called. */
  mustRevoke = false;
  /** A grant waits here until the handler that gave it has returned. */
  private pending: { fence: number; token?: number } | null = null;
  /** True from the protocol's `lost` until the threads have given the grant back. */
  private isLost = false;
  private nextRequestMs = 0;
  private entryTrigger: number | null = null;
  /** While the coordinator starts the faults that are due, the threads' release and what follows it wait here. */
  private postponed: { fence: number; actions: (() => void)[] } | null = null;

  constructor(
    private readonly batch: number,
    private readonly clock: Clock,
    private readonly host: GrantKeeperHost,
  ) {}

  get hasPending(): boolean {
    return this.pending !== null;
  }

  /** The protocol has called `enter`. */
  granted(fence: number, token?: number): void {
    this.phase = 'granted';
    this.pending = { fence, token };
  }

  /** The protocol has called `lost`. It means nothing unless the node holds a grant. */
  lost(): void {
    if (this.phase !== 'granted' || this.isLost) return;
    this.isLost = true;
    this.mustRevoke = true;
  }

  passGrant(): void {
    const { pending, batch, entryTrigger } = this;
    if (pending === null) return;
    this.pending = null;
    const { fence, token } = pending;
    const entries = entryTrigger === null ? batch : Math.min(batch, entryTrigger - countOf(fence));
    this.host.workload().grant({ fence, entries, token });
  }

  /** Takes the grant from the threads. `done` is given the fence of the last entry, once no thread is inside. */
  revoke(done: (fence: number) => void): void {
    const conclude = (fence: number): void => {
      this.host.stack().learn(fence);
      done(fence);
    };
    this.mustRevoke = false;
    this.passGrant();
    if (this.postponed) conclude(this.postponed.fence);
    else if (this.isLost) this.host.workload().revoke(conclude);
    else done(0);
  }

  request(): void {
    if (this.postponed) return void this.postponed.actions.push(() => this.request());
    this.phase = 'waiting';
    if (this.nextRequestMs > 0) {
      this.clock.at(this.nextRequestMs, () => this.request());
      this.nextRequestMs = 0;
      return;
    }
    this.host.stack().request();
    // A holder that asks again at once must let the event loop read its sockets, or it would starve the others.
    if (this.pending !== null) after(this.clock, 0, () => this.host.settle());
  }

  release(fence: number): void {
    if (this.entryTrigger === null || countOf(fence) < this.entryTrigger) return this.giveBack(fence);
    this.postponed = { fence, actions: [() => this.giveBack(fence)] };
    this.host.report({ kind: 'entry-trigger', entries: countOf(fence) });
  }

  setEntryTrigger(entries: number | null, resume: boolean): void {
    this.entryTrigger = entries;
    if (!resume) return;
    const actions = this.postponed?.actions ?? [];
    this.postponed = null;
    for (const action of actions) action();
  }

  private giveBack(fence: number): void {
    this.phase = 'idle';
    if (!this.isLost) return this.host.stack().release(fence);
    this.isLost = false;
    this.host.stack().learn(fence);
    // Time must pass before the next request, or a protocol that loses every grant at once would freeze the simulator.
    this.nextRequestMs = this.clock.now() + shortestStepMs;
  }
}
