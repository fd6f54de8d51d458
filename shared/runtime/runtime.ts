// One running node, whatever the engine: it joins the member to its links, its threads, the trace and the coordinator.

import type { Command, NodeMessage } from '../control/control-messages.ts';
import type { Protocol, TypedMessage } from '../protocols/protocol.ts';
import type { Plan } from '../scenario/plan.ts';
import { countOf } from '../stack/fence.ts';
import { ProtocolStack } from '../stack/protocol-stack.ts';
import { resendMsFor } from '../stack/retransmit-layer.ts';
import { after, type Clock, microseconds } from '../time/clock.ts';
import { idsPerIncarnation, type LinkFaultEffect, type RecordEvent } from '../trace/events.ts';
import type { NodeStatus } from '../trace/node-status.ts';
import { copyWrapped } from '../util/plain-data.ts';
import { seededRandom } from '../util/random.ts';
import { type Envelope, maxMessageBytes } from '../wire/frame.ts';
import { packedSize } from '../wire/size.ts';
import { Inbox } from './inbox.ts';
import { Outbox } from './outbox.ts';
import { ServedResource } from './served-resource.ts';
import type { StableStorage } from './storage.ts';
import { Timers } from './timers.ts';
import type { Resource, Workload, WorkloadHost } from './workload.ts';

export interface RuntimeOptions {
  id: number;
  incarnation: number;
  plan: Plan;
  protocol: Protocol;
  clock: Clock;
  storage?: StableStorage;
  /** False if the link is down, so that the message is lost. */
  forward(to: number, envelope: Envelope): boolean;
  record: RecordEvent;
  report(report: NodeMessage): void;
  createWorkload(host: WorkloadHost, served: Resource): Workload;
}

/** A picture of a short run can show what each message said, and a long run pays almost nothing for that. */
const bodiesKept = { perCluster: 5000, maxBytes: 200 };

/** The protocol draws from a stream of its own, so that its draws do not change what the faults do. */
const protocolStream = 1;

export class NodeRuntime {
  private readonly stack: ProtocolStack;
  private readonly workload: Workload;
  private readonly outbox: Outbox;
  private readonly inbox: Inbox;
  private readonly timers: Timers;
  private readonly served: ServedResource;
  private lastId: number;
  private bodiesLeft: number;
  private started = false;
  private slowMs = 0;
  private holdsDelivery = false;
  private phase: NodeStatus['phase'] = 'idle';
  /** A grant waits here until the handler that gave it has returned. */
  private grantedFence: number | null = null;
  private entryTrigger: number | null = null;
  /** What the threads have asked for since a checkpoint, while the coordinator is starting a fault. */
  private atEntryTrigger: (() => void)[] | null = null;

  constructor(private readonly options: RuntimeOptions) {
    const { id, incarnation, plan, protocol, clock, record, report } = options;
    this.lastId = incarnation * idsPerIncarnation;
    this.bodiesLeft = bodiesKept.perCluster / plan.nodes;
    this.served = new ServedResource(report);
    this.timers = new Timers(clock, (name) => {
      this.stack.timer(name);
      this.passGrant();
    });
    this.outbox = new Outbox(id, plan.latencyMs, seededRandom(plan.seed, id, incarnation), {
      forward: (to, envelope) => {
        if (!options.forward(to, envelope)) this.lost(to, envelope);
      },
      recordFault: (what, to, envelope, fault) => this.recordLinkFault(what, id, to, envelope, fault),
      reserveFault: (index) => report({ kind: 'reserve-fault', index }),
    });
    this.inbox = new Inbox(plan.nodes, clock, {
      deliver: (from, envelope) => this.deliver(from, envelope),
      recordFault: (what, from, envelope) => this.recordLinkFault(what, from, id, envelope, null),
    });
    this.stack = new ProtocolStack(
      { protocol, id, count: plan.nodes, recovery: plan.recovery, incarnation, latencyMs: plan.usualDelayMs },
      {
        transmit: (to, fence, message, overhead) => this.transmit(to, fence, message, overhead),
        grant: (fence) => {
          this.phase = 'granted';
          this.grantedFence = fence;
        },
        setTimer: (name, ms) => this.timers.set(name, ms),
        clearTimer: (name) => this.timers.clear(name),
        now: () => clock.now(),
        random: seededRandom(plan.seed, id, incarnation, protocolStream),
        stored: () => null,
        store: () => {
          throw new Error('node.store() is not available here');
        },
        lost: () => {
          throw new Error('node.lost() is not available here');
        },
        note: (text) => record({ kind: 'note', node: id, atUs: this.nowUs(), text }),
        regenerated: (token) => record({ kind: 'regenerated', node: id, atUs: this.nowUs(), token }),
        reportMembership: (membership) => report({ kind: 'membership', report: membership }),
      },
    );
    const host: WorkloadHost = {
      request: () => this.request(),
      release: (fence) => this.release(fence),
      record,
      report,
    };
    this.workload = options.createWorkload(host, this.served);
  }

  arrive(from: number, envelope: Envelope): void {
    this.inbox.arrive(from, envelope);
  }

  /** A message that could not be put on its link. */
  lost(to: number, envelope: Envelope): void {
    this.recordLinkFault('dropped', this.options.id, to, envelope, null);
  }

  handleCommand(order: Command): void {
    const { workload } = this;
    switch (order.kind) {
      case 'start':
        this.started = true;
        this.stack.start();
        workload.start(order.entries, order.automatic);
        this.passGrant();
        return this.inbox.holdDelivery(this.holdsDelivery);
      case 'automatic':
        return workload.setAutomatic(order.on);
      case 'ask':
        return workload.ask(order.thread);
      case 'fault':
        return this.outbox.setFault(order.index, order.fault);
      case 'fault-reserved':
        return this.outbox.faultReserved(order.granted);
      case 'entry-trigger':
        this.entryTrigger = order.entries;
        return order.resume ? this.resume() : undefined;
      case 'breakpoint':
        return workload.setBreakpoint(order.on);
      case 'continue':
        return workload.continueThread(order.thread);
      case 'kill-thread':
        return workload.killThread(order.thread, order.fault);
      case 'hold-delivery':
        this.holdsDelivery = order.messages;
        this.timers.setHeld(order.timers);
        return this.inbox.holdDelivery(order.messages || !this.started);
      case 'set-delay':
        this.slowMs = order.delayMs;
        return this.timers.postponeRecovery(resendMsFor(0, order.toleratedMs) - resendMsFor(0, 0));
      case 'release-message':
        return this.inbox.releaseMessage(order);
      case 'fire':
        return this.timers.fire(order.timer);
      case 'inspect':
        workload.drain();
        return this.options.report({ kind: 'status', ticket: order.ticket, status: this.status(order.detailed) });
      case 'membership':
        this.stack.handleCommand(order.order);
        this.passGrant();
        return order.order.kind === 'halt' ? workload.endBatch() : undefined;
      case 'resource':
        return this.served.answer(order.ticket, order.value);
    }
  }

  private nowUs(): number {
    return microseconds(this.options.clock.now());
  }

  private status(detailed: boolean): NodeStatus {
    const { inbox, timers } = this;
    return {
      phase: this.phase,
      timers: timers.names,
      delayed: inbox.delayed,
      longestWaitMs: Math.max(timers.longestMs, inbox.longestWaitMs),
      gated: inbox.heldMessages(),
      view: detailed && this.started ? this.stack.view() : null,
      ...(detailed && this.holdsDelivery && { fingerprint: JSON.stringify([this.stack.save(), inbox.heldBodies()]) }),
    };
  }

  private request(): void {
    if (this.atEntryTrigger) return void this.atEntryTrigger.push(() => this.request());
    this.phase = 'waiting';
    this.stack.request();
    // A holder that asks again at once must let the event loop read its sockets, or it would starve the others.
    if (this.grantedFence !== null) after(this.options.clock, 0, () => this.passGrant());
  }

  private release(fence: number): void {
    if (this.entryTrigger === null || countOf(fence) < this.entryTrigger) return this.giveBack(fence);
    this.atEntryTrigger = [() => this.giveBack(fence)];
    this.options.report({ kind: 'entry-trigger', entries: countOf(fence) });
  }

  private giveBack(fence: number): void {
    this.phase = 'idle';
    this.stack.release(fence);
  }

  private resume(): void {
    const postponed = this.atEntryTrigger ?? [];
    this.atEntryTrigger = null;
    for (const action of postponed) action();
  }

  private passGrant(): void {
    const fence = this.grantedFence;
    if (fence === null) return;
    this.grantedFence = null;
    const { batch } = this.options.plan;
    this.workload.grant(
      fence,
      this.entryTrigger === null ? batch : Math.min(batch, this.entryTrigger - countOf(fence)),
    );
  }

  private transmit(to: number, fence: number, message: TypedMessage, overhead: boolean): void {
    const { id: node, plan, record } = this.options;
    const bytes = packedSize(message);
    if (bytes > maxMessageBytes)
      throw new RangeError(`it sent ${bytes} bytes at once; the limit is ${maxMessageBytes}`);
    const id = ++this.lastId;
    const keepsBody = this.bodiesLeft > 0 && this.bodiesLeft-- > 0 && bytes <= bodiesKept.maxBytes;
    const body = keepsBody ? copyWrapped(message, 'recovery') : null;
    record({ kind: 'send', node, atUs: this.nowUs(), to, id, type: message.type, bytes, overhead, body });
    this.outbox.send(to, { id, fence, delayMs: plan.latencyMs + this.slowMs, overtakable: false, message });
  }

  private deliver(from: number, { id, fence, message }: Envelope): void {
    const wasGranted = this.grantedFence !== null;
    this.options.record({ kind: 'receive', node: this.options.id, atUs: this.nowUs(), from, id, fence });
    this.stack.receive(from, fence, message);
    if (!wasGranted) this.passGrant();
  }

  private recordLinkFault(
    what: LinkFaultEffect,
    from: number,
    to: number,
    { id, message }: Envelope,
    fault: number | null,
  ): void {
    const { id: node, record } = this.options;
    record({ kind: 'mishap', node, atUs: this.nowUs(), what, from, to, id, type: message.type, fault });
  }
}
