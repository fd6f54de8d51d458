import type { MembershipCommand, MembershipMessage } from '../membership/membership-messages.ts';
import { type LoadedProtocol, simulatedPid } from '../protocols/loaded-protocol.ts';
import type { Params, TypedMessage } from '../protocols/protocol.ts';
import { countOf, epochOf, fenceAt } from './fence.ts';
import type { Layer, LayerPort, NodeServices, NodeView } from './layer.ts';
import { type NodeCode, ProtocolLayer, saveInstance } from './protocol-layer.ts';
import { RegroupLayer } from './regroup-layer.ts';
import { RetransmitLayer, resendMsFor } from './retransmit-layer.ts';

export const recoveries = ['none', 'retransmit', 'regroup'] as const;
export type Recovery = (typeof recoveries)[number];

export interface StackOptions {
  protocol: LoadedProtocol;
  id: number;
  count: number;
  recovery: Recovery;
  /** 0 at first, and one more after each restart. */
  incarnation: number;
  /** The usual one-way delay, from which recovery takes its time-outs. */
  latencyMs: number;
  /** The protocol's defaults with the scenario's values over them, and durations in ms. */
  params?: Params;
  /** For the checker: `save` must capture everything that a user's code remembers, or throw. */
  exhaustive?: boolean;
}

/** The effects of a node's stack. None of these may call back into it before returning. */
export interface StackHost extends NodeServices {
  /** `fence` travels in the message's envelope. */
  transmit(to: number, fence: number, message: TypedMessage, overhead: boolean): void;
  /** The pending request is granted; the first entry takes `fence + 1`. */
  grant(fence: number, token?: number): void;
  reportMembership(report: MembershipMessage): void;
}

/** One node's protocol, with its recovery layers and its fence. Every engine and the checker drive this same class. */
export class ProtocolStack {
  /** The highest fence whose exit this node knows of. */
  private fence = 0;
  private readonly id: number;
  private readonly code: NodeCode;
  private readonly layer: Layer;

  constructor(options: StackOptions, host: StackHost) {
    const { protocol, id, count, recovery, incarnation } = options;
    this.id = id;
    const exhaustive = options.exhaustive ?? false;
    const instance = protocol.instantiate?.({ sources: host, exhaustive, pid: simulatedPid(id, incarnation) });
    this.code = { protocol, instance, exhaustive };
    const port: LayerPort = {
      id,
      count,
      transmit: (to, message, overhead) => host.transmit(to, this.fence, message, overhead),
      params: Object.freeze({ ...options.params }),
      grant: (token) => host.grant(this.fence, token),
      lost: () => host.lost(),
      now: () => host.now(),
      random: () => host.random(),
      stored: () => host.stored(),
      store: (value) => host.store(value),
      setTimer: (name, ms) => host.setTimer(name, ms),
      clearTimer: (name) => host.clearTimer(name),
      note: (text) => host.note(text),
      regenerated: (token) => host.regenerated(token),
    };
    const bare = (below: LayerPort): Layer => new ProtocolLayer(this.code, below);
    const resendMs = resendMsFor(count, options.latencyMs);
    if (recovery === 'none') this.layer = bare(port);
    else if (recovery === 'retransmit') this.layer = new RetransmitLayer(bare, port, { incarnation, resendMs });
    else {
      this.layer = new RegroupLayer(bare, port, {
        incarnation,
        resendMs,
        report: (report) => host.reportMembership(report),
        entries: () => countOf(this.fence),
      });
    }
  }

  start(): void {
    this.layer.start();
  }

  request(): void {
    this.layer.request();
  }

  /** Gives the grant back. `fence` is that of the last entry made under it. */
  release(fence: number): void {
    this.learn(fence);
    this.layer.release();
  }

  receive(from: number, fence: number, message: TypedMessage): void {
    this.learn(fence);
    this.layer.receive(from, message);
  }

  timer(name: string): void {
    this.layer.timer(name);
  }

  handleCommand(command: MembershipCommand): void {
    if (!(this.layer instanceof RegroupLayer)) return;
    if (command.kind === 'install' && command.members.includes(this.id))
      this.fence = fenceAt(command.epoch, command.entries);
    this.layer.handleCommand(command);
  }

  view(): NodeView {
    return this.layer.view();
  }

  /** The protocol's own state, live. It is undefined while the node is evicted. */
  protocolState(): unknown {
    return this.layer.protocolState();
  }

  /** The state as live plain data, without the fence, so that a finite protocol stays finite for the checker. */
  save(): unknown {
    const { code, layer } = this;
    // An evicted node runs no protocol, but its modules still remember what they did.
    const isEvicted = layer instanceof RegroupLayer && !layer.isRunning;
    if (!isEvicted || !code.exhaustive || code.instance === undefined) return layer.save();
    return { ...layer.save(), modules: saveInstance(code, this.id, null) };
  }

  load(saved: unknown): void {
    if (Object(saved).modules === undefined) return this.layer.load(saved);
    const { modules, ...rest } = saved as { modules: string };
    this.code.instance?.load(modules);
    this.layer.load(rest);
  }

  /** Takes note of a fence whose exit is known. */
  learn(fence: number): void {
    // Only admission moves a node to a new epoch; an evicted one must not pick it up from a passing probe.
    if (fence > this.fence && epochOf(fence) === epochOf(this.fence)) this.fence = fence;
  }
}
