// One running node, whatever the engine: it joins the member to its links, its threads, the trace and the coordinator.
import { after, type Clock, microseconds } from '../clock.ts';
import { Inbox } from '../faults/inbox.ts';
import { Outbox } from '../faults/outbox.ts';
import { countOf } from '../fence.ts';
import { Member } from '../member.ts';
import { copyPlain } from '../plain-data.ts';
import type { Protocol, TypedMessage } from '../protocols/protocol.ts';
import { seededRandom } from '../random.ts';
import { resendMsFor } from '../recovery/retransmit.ts';
import type { Plan } from '../scenario/plan.ts';
import { idsPerIncarnation, type Mishap, type RecordEvent } from '../trace/events.ts';
import { type Envelope, maxMessageBytes } from '../wire/frame.ts';
import { packedSize } from '../wire/size.ts';
import type { NodeStatus, Order, Report } from './control.ts';
import { ServedResource } from './served-resource.ts';
import { Timers } from './timers.ts';
import type { Resource, Workload, WorkloadHost } from './workload.ts';

export interface RuntimeOptions {
  id: number;
  incarnation: number;
  plan: Plan;
  protocol: Protocol;
  clock: Clock;
  /** False if the link is down, so that the message is lost. */
  forward(to: number, envelope: Envelope): boolean;
  record: RecordEvent;
  report(report: Report): void;
  createWorkload(host: WorkloadHost, served: Resource): Workload;
}

/** A picture of a short run can show what each message said, and a long run pays almost nothing for that. */
const bodiesKept = { perCluster: 5000, maxBytes: 200 };

export class NodeRuntime {
  private readonly member: Member;
  private readonly workload: Workload;
  private readonly outbox: Outbox;
  private readonly inbox: Inbox;
  private readonly timers: Timers;
  private readonly served: ServedResource;
  private lastId: number;
  private bodiesLeft: number;
  private started = false;
  private slowMs = 0;
  private messagesAreGated = false;
  private phase: NodeStatus['phase'] = 'idle';
  /** A grant waits here until the handler that gave it has returned. */
  private grantedFence: number | null = null;
  private checkpoint: number | null = null;
  /** What the threads have asked for since a checkpoint, while the coordinator is starting a fault. */
  private atCheckpoint: (() => void)[] | null = null;

  constructor(private readonly options: RuntimeOptions) {
    const { id, incarnation, plan, protocol, clock, record, report } = options;
    this.lastId = incarnation * idsPerIncarnation;
    this.bodiesLeft = bodiesKept.perCluster / plan.nodes;
    this.served = new ServedResource(report);
    this.timers = new Timers(clock, (name) => {
      this.member.timer(name);
      this.passGrant();
    });
    this.outbox = new Outbox(id, plan.latencyMs, seededRandom(plan.seed, id, incarnation), {
      forward: (to, envelope) => {
        if (!options.forward(to, envelope)) this.lost(to, envelope);
      },
      mishap: (what, to, envelope, fault) => this.recordMishap(what, id, to, envelope, fault),
      claim: (index) => report({ kind: 'claim', index }),
    });
    this.inbox = new Inbox(plan.nodes, clock, {
      deliver: (from, envelope) => this.deliver(from, envelope),
      mishap: (what, from, envelope) => this.recordMishap(what, from, id, envelope, null),
    });
    this.member = new Member(
      { protocol, id, count: plan.nodes, recovery: plan.recovery, incarnation, latencyMs: plan.usualDelayMs },
      {
        transmit: (to, fence, message, overhead) => this.transmit(to, fence, message, overhead),
        grant: (fence) => {
          this.phase = 'granted';
          this.grantedFence = fence;
        },
        setTimer: (name, ms) => this.timers.set(name, ms),
        clearTimer: (name) => this.timers.clear(name),
        note: (text) => record({ kind: 'note', node: id, atUs: this.nowUs(), text }),
        regenerated: (token) => record({ kind: 'regenerated', node: id, atUs: this.nowUs(), token }),
        reportToAuthority: (membership) => report({ kind: 'membership', report: membership }),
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
    this.recordMishap('dropped', this.options.id, to, envelope, null);
  }

  obey(order: Order): void {
    const { workload } = this;
    switch (order.kind) {
      case 'start':
        this.started = true;
        this.member.start();
        workload.start(order.entries, order.automatic);
        this.passGrant();
        return this.inbox.setGated(this.messagesAreGated);
      case 'automatic':
        return workload.setAutomatic(order.on);
      case 'ask':
        return workload.ask(order.thread);
      case 'fault':
        return this.outbox.setFault(order.index, order.fault);
      case 'claimed':
        return this.outbox.claimed(order.granted);
      case 'checkpoint':
        this.checkpoint = order.entries;
        return order.resume ? this.resume() : undefined;
      case 'trap':
        return workload.setTrap(order.on);
      case 'proceed':
        return workload.proceed(order.thread);
      case 'kill-thread':
        return workload.killThread(order.thread, order.fault);
      case 'gate':
        this.messagesAreGated = order.messages;
        this.timers.setGated(order.timers);
        return this.inbox.setGated(order.messages || !this.started);
      case 'pace':
        this.slowMs = order.delayMs;
        return this.timers.postponeRecovery(resendMsFor(0, order.toleratedMs) - resendMsFor(0, 0));
      case 'admit':
        return this.inbox.admit(order);
      case 'fire':
        return this.timers.fire(order.timer);
      case 'inspect':
        workload.drain();
        return this.options.report({ kind: 'status', ticket: order.ticket, status: this.status(order.detailed) });
      case 'membership':
        this.member.obey(order.order);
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
      gated: inbox.gatedMessages(),
      view: detailed && this.started ? this.member.view() : null,
      ...(detailed &&
        this.messagesAreGated && { fingerprint: JSON.stringify([this.member.save(), inbox.gatedBodies()]) }),
    };
  }

  private request(): void {
    if (this.atCheckpoint) return void this.atCheckpoint.push(() => this.request());
    this.phase = 'waiting';
    this.member.request();
    // A holder that asks again at once must let the event loop read its sockets, or it would starve the others.
    if (this.grantedFence !== null) after(this.options.clock, 0, () => this.passGrant());
  }

  private release(fence: number): void {
    if (this.checkpoint === null || countOf(fence) < this.checkpoint) return this.giveBack(fence);
    this.atCheckpoint = [() => this.giveBack(fence)];
    this.options.report({ kind: 'checkpoint', entries: countOf(fence) });
  }

  private giveBack(fence: number): void {
    this.phase = 'idle';
    this.member.release(fence);
  }

  private resume(): void {
    const postponed = this.atCheckpoint ?? [];
    this.atCheckpoint = null;
    for (const action of postponed) action();
  }

  private passGrant(): void {
    const fence = this.grantedFence;
    if (fence === null) return;
    this.grantedFence = null;
    const { batch } = this.options.plan;
    this.workload.grant(fence, this.checkpoint === null ? batch : Math.min(batch, this.checkpoint - countOf(fence)));
  }

  private transmit(to: number, fence: number, message: TypedMessage, overhead: boolean): void {
    const { id: node, plan, record } = this.options;
    const bytes = packedSize(message);
    if (bytes > maxMessageBytes)
      throw new RangeError(`it sent ${bytes} bytes at once; the limit is ${maxMessageBytes}`);
    const id = ++this.lastId;
    const keepsBody = this.bodiesLeft > 0 && this.bodiesLeft-- > 0 && bytes <= bodiesKept.maxBytes;
    const body = keepsBody ? copyPlain(message, -1) : null;
    record({ kind: 'send', node, atUs: this.nowUs(), to, id, type: message.type, bytes, overhead, body });
    this.outbox.send(to, { id, fence, delayMs: plan.latencyMs + this.slowMs, overtakable: false, message });
  }

  private deliver(from: number, { id, fence, message }: Envelope): void {
    const wasGranted = this.grantedFence !== null;
    this.options.record({ kind: 'receive', node: this.options.id, atUs: this.nowUs(), from, id, fence });
    this.member.receive(from, fence, message);
    if (!wasGranted) this.passGrant();
  }

  private recordMishap(what: Mishap, from: number, to: number, { id, message }: Envelope, fault: number | null): void {
    const { id: node, record } = this.options;
    record({ kind: 'mishap', node, atUs: this.nowUs(), what, from, to, id, type: message.type, fault });
  }
}
