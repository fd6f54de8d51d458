// One running node, on any engine. It joins the protocol to its links, its threads, the trace and the coordinator.

import type { Command, NodeMessage } from '../control/control-messages.ts';
import type { LoadedProtocol } from '../protocols/loaded-protocol.ts';
import type { TypedMessage } from '../protocols/protocol.ts';
import { drawMs } from '../scenario/distribution.ts';
import { resolveParams } from '../scenario/params.ts';
import type { Plan } from '../scenario/plan.ts';
import { type ScriptedInputs, scriptedInputsAtStart } from '../scenario/steps.ts';
import { ProtocolStack, type StackHost } from '../stack/protocol-stack.ts';
import { resendMsFor } from '../stack/retransmit-layer.ts';
import { type Clock, microseconds } from '../time/clock.ts';
import { idsPerIncarnation, type LinkFaultEffect, type RecordEvent } from '../trace/events.ts';
import type { NodeStatus } from '../trace/node-status.ts';
import { copyWrapped } from '../util/plain-data.ts';
import { type Random, seededRandom, streams } from '../util/random.ts';
import { type Envelope, maxMessageBytes } from '../wire/frame.ts';
import { packedSize } from '../wire/size.ts';
import { GrantKeeper } from './grant-keeper.ts';
import { Inbox } from './inbox.ts';
import { Outbox } from './outbox.ts';
import { ServedResource } from './served-resource.ts';
import type { StableStorage } from './storage.ts';
import { Timers } from './timers.ts';
import type { Resource, Workload, WorkloadHost } from './workload.ts';

/** What the runtime drives: a protocol's stack, or a lock client in its place. */
export type NodeStack = Pick<
  ProtocolStack,
  'start' | 'request' | 'release' | 'learn' | 'receive' | 'timer' | 'handleCommand' | 'view' | 'save'
>;

export interface RuntimeOptions {
  id: number;
  incarnation: number;
  plan: Plan;
  protocol: LoadedProtocol;
  /** True time. */
  clock: Clock;
  storage: StableStorage;
  /** False if the link is down, so that the message is lost. */
  forward(to: number, envelope: Envelope): boolean;
  record: RecordEvent;
  report(report: NodeMessage): void;
  createWorkload(host: WorkloadHost, served: Resource): Workload;
  createStack?(host: StackHost): NodeStack;
}

/** A picture of a short run can show what each message said, and a long run pays almost nothing for that. */
const bodiesKept = { perCluster: 5000, maxBytes: 200 };

export class NodeRuntime {
  private readonly stack: NodeStack;
  private readonly workload: Workload;
  private readonly grants: GrantKeeper;
  private readonly outbox: Outbox;
  private readonly inbox: Inbox;
  private readonly timers: Timers;
  private readonly served: ServedResource;
  private readonly latencyRandom: Random;
  private lastId: number;
  private bodiesLeft: number;
  private started = false;
  private slowMs = 0;
  /** What `random` gives while the timers are held under steps that carry time. */
  private scriptedRandom = 0;
  private holdsDelivery = false;
  /** The effects of a handler that runs inside the section wait here until it returns, since it may yet call `lost`. */
  private effects: (() => void)[] | null = null;
  /** After `lost`, messages wait here until the section has ended, so that no other node hears of that end too early. */
  private unsent: ((fence: number) => void)[] | null = null;

  constructor(private readonly options: RuntimeOptions) {
    const { id, incarnation, plan, protocol, clock, record, report } = options;
    this.lastId = incarnation * idsPerIncarnation;
    this.bodiesLeft = bodiesKept.perCluster / plan.nodes;
    this.latencyRandom = seededRandom(plan.seed, id, incarnation, streams.latency);
    this.served = new ServedResource(report);
    this.timers = new Timers(clock, {
      fire: (name) => this.handle(() => this.stack.timer(name)),
      trace:
        protocol.timed || plan.traceTimers
          ? (name, action, ms) => record({ kind: 'timer', node: id, atUs: this.nowUs(), name, action, ms })
          : undefined,
    });
    this.outbox = new Outbox(id, plan.latencyMs, seededRandom(plan.seed, id, incarnation), {
      forward: (to, envelope) => {
        if (!options.forward(to, envelope)) this.lost(to, envelope);
      },
      recordFault: (what, to, envelope, fault) => this.recordLinkFault(what, id, to, envelope, fault),
      reserveFault: (index) => report({ kind: 'reserve-fault', index }),
    });
    this.inbox = new Inbox(id, plan.nodes, clock, {
      deliver: (from, envelope) => this.deliver(from, envelope),
      recordFault: (what, from, envelope, fault) => this.recordLinkFault(what, from, id, envelope, fault),
    });
    this.grants = new GrantKeeper(plan.batch, clock, {
      stack: () => this.stack,
      workload: () => this.workload,
      settle: () => this.settle(),
      report,
    });
    const scripted = scriptedInputsAtStart(plan.steps, id, incarnation);
    if (scripted !== null) this.setScriptedInputs(scripted);
    this.stack = this.createStack();
    const host: WorkloadHost = {
      incarnation,
      holdsFromEntry: protocol.timed === true && plan.steps === undefined,
      request: () => this.grants.request(),
      release: (fence) => this.grants.release(fence),
      record,
      report,
    };
    this.workload = options.createWorkload(host, this.served);
  }

  /** Whether the protocol has been asked for the lock, and has not yet granted it. */
  get isWaiting(): boolean {
    return this.grants.phase === 'waiting';
  }

  arrive(from: number, envelope: Envelope): void {
    this.inbox.arrive(from, envelope);
  }

  /** Records a message that could not be put on its link. */
  lost(to: number, envelope: Envelope): void {
    this.recordLinkFault('dropped', this.options.id, to, envelope, null);
  }

  /** Acts on a grant or a loss. A stack that makes either outside a handler calls this afterwards. */
  settle(): void {
    const { effects, grants } = this;
    this.effects = null;
    if (grants.mustRevoke) this.unsent = [];
    if (effects !== null) for (const effect of effects) effect();
    if (!grants.mustRevoke) return grants.passGrant();
    grants.revoke((fence) => {
      const { unsent } = this;
      this.unsent = null;
      for (const send of unsent ?? []) send(fence);
    });
  }

  handleCommand(command: Command): void {
    const { workload } = this;
    switch (command.kind) {
      case 'start':
        this.started = true;
        // A node that restarts from its storage goes on from its earlier run, so it still knows of the earlier exits.
        if (command.fence && this.options.storage.read() !== null) this.stack.learn(command.fence);
        this.stack.start();
        workload.start(command.entries, command.automatic);
        this.settle();
        return this.inbox.holdDelivery(this.holdsDelivery);
      case 'automatic':
        return workload.setAutomatic(command.on);
      case 'ask':
        return workload.ask(command.thread);
      case 'fault':
        this.outbox.setFault(command.index, command.fault);
        return this.inbox.setFault(command.index, command.fault, command.atMs ?? this.options.clock.now());
      case 'fault-reserved':
        return this.outbox.faultReserved(command.granted);
      case 'clock':
        return this.timers.setClock(command);
      case 'scripted-inputs':
        return this.setScriptedInputs(command);
      case 'entry-trigger':
        return this.grants.setEntryTrigger(command.entries, command.resume);
      case 'breakpoint':
        return workload.setBreakpoint(command.on);
      case 'continue':
        return workload.continueThread(command.thread);
      case 'kill-thread':
        return workload.killThread(command.thread, command.fault);
      case 'hold-delivery':
        this.holdsDelivery = command.messages;
        this.timers.setHeld(command.timers);
        return this.inbox.holdDelivery(command.messages || !this.started);
      case 'set-delay':
        this.slowMs = command.delayMs;
        return this.timers.postponeRecovery(resendMsFor(0, command.toleratedMs) - resendMsFor(0, 0));
      case 'release-message':
        return this.inbox.releaseMessage(command);
      case 'fire':
        return this.timers.fire(command.timer);
      case 'inspect':
        workload.drain();
        return this.options.report({ kind: 'status', ticket: command.ticket, status: this.status(command.detailed) });
      case 'membership':
        this.handle(() => this.stack.handleCommand(command.order));
        return command.order.kind === 'halt' ? workload.endBatch() : undefined;
      case 'resource':
        return this.served.answer(command.ticket, command.value);
    }
  }

  private setScriptedInputs({ nowMs, random }: ScriptedInputs): void {
    this.timers.scriptedMs = nowMs;
    this.scriptedRandom = random;
  }

  private createStack(): NodeStack {
    const { id, incarnation, plan, protocol, storage, record, report } = this.options;
    const { timers, grants } = this;
    const random = seededRandom(plan.seed, id, incarnation, streams.protocol);
    const host: StackHost = {
      transmit: (to, fence, message, overhead) => this.transmit(to, fence, message, overhead),
      grant: (fence, token) => grants.granted(fence, token),
      lost: () => grants.lost(),
      setTimer: (name, ms) => this.apply(() => timers.set(name, ms)),
      clearTimer: (name) => this.apply(() => timers.clear(name)),
      now: () => timers.now(),
      random: () => (timers.scriptedMs === null ? random() : this.scriptedRandom),
      stored: () => storage.read(),
      store: (value) => storage.write(value),
      note: (text) => this.apply(() => record({ kind: 'note', node: id, atUs: this.nowUs(), text })),
      regenerated: (token) => this.apply(() => record({ kind: 'regenerated', node: id, atUs: this.nowUs(), token })),
      reportMembership: (membership) => this.apply(() => report({ kind: 'membership', report: membership })),
    };
    const { nodes: count, recovery, usualDelayMs: latencyMs } = plan;
    const params = resolveParams(protocol, plan.params);
    // The driver judges an invariant on the states that the nodes save.
    const exhaustive = plan.steps !== undefined && plan.expect.invariant !== undefined;
    return (
      this.options.createStack?.(host) ??
      new ProtocolStack({ protocol, id, count, recovery, incarnation, latencyMs, params, exhaustive }, host)
    );
  }

  private nowUs(): number {
    return microseconds(this.options.clock.now());
  }

  private status(detailed: boolean): NodeStatus {
    const { inbox, timers } = this;
    return {
      phase: this.grants.phase,
      timers: timers.names,
      ...(timers.scriptedMs !== null && { timerSettings: timers.settings }),
      delayed: inbox.delayed,
      longestWaitMs: Math.max(timers.longestMs, inbox.longestWaitMs),
      gated: inbox.heldMessages(),
      view: detailed && this.started ? this.stack.view() : null,
      ...(detailed && this.holdsDelivery && { fingerprint: JSON.stringify([this.stack.save(), inbox.heldBodies()]) }),
    };
  }

  private handle(handler: () => void): void {
    if (this.grants.phase === 'granted') this.effects = [];
    handler();
    this.settle();
  }

  private apply(effect: () => void): void {
    if (this.effects === null) effect();
    else this.effects.push(effect);
  }

  private deliver(from: number, { id, fence, message }: Envelope): void {
    this.options.record({ kind: 'receive', node: this.options.id, atUs: this.nowUs(), from, id, fence });
    if (!this.grants.hasPending) return this.handle(() => this.stack.receive(from, fence, message));
    // A grant from the `request` handler is settled in the next turn, when all that has arrived has been read.
    this.stack.receive(from, fence, message);
  }

  private transmit(to: number, fence: number, message: TypedMessage, overhead: boolean): void {
    const bytes = packedSize(message);
    if (bytes > maxMessageBytes) {
      throw new RangeError(`it sent ${bytes} bytes at once; the limit is ${maxMessageBytes}`);
    }
    if (this.effects === null && this.unsent === null) return this.send(to, fence, message, overhead, bytes);
    const send = (lostFence: number): void => this.send(to, Math.max(fence, lostFence), message, overhead, bytes);
    this.apply(() => (this.unsent === null ? send(0) : this.unsent.push(send)));
  }

  private send(to: number, fence: number, message: TypedMessage, overhead: boolean, bytes: number): void {
    const { id: node, plan, record } = this.options;
    const id = ++this.lastId;
    const keepsBody = this.bodiesLeft > 0 && this.bodiesLeft-- > 0 && bytes <= bodiesKept.maxBytes;
    const body = keepsBody ? copyWrapped(message, 'recovery') : null;
    record({ kind: 'send', node, atUs: this.nowUs(), to, id, type: message.type, bytes, overhead, body });
    const delayMs = drawMs(plan.latency, this.latencyRandom) + this.slowMs;
    this.outbox.send(to, { id, fence, delayMs, overtakable: false, message });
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
