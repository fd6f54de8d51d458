// Runs the real member once for each pair of a node's state and an input, and remembers what it did.

import type { MembershipCommand, MembershipMessage } from '../../../shared/membership/membership-messages.ts';
import { findBuiltInProtocol } from '../../../shared/protocols/catalogue.ts';
import type { Protocol, TypedMessage } from '../../../shared/protocols/protocol.ts';
import type { NodeView } from '../../../shared/stack/layer.ts';
import { ProtocolError } from '../../../shared/stack/protocol-layer.ts';
import { ProtocolStack, type Recovery, type StackHost } from '../../../shared/stack/protocol-stack.ts';
import { messageOf } from '../../../shared/util/errors.ts';
import { nodeName } from '../../../shared/util/format.ts';
import { copyPlain } from '../../../shared/util/plain-data.ts';
import { Interner } from '../search/interner.ts';
import type { Network } from './network.ts';
import { Snapshot } from './snapshot.ts';

export type Phase = 'idle' | 'waiting' | 'inside' | 'dead';

/** The state of one node. */
export interface Local {
  node: number;
  incarnation: number;
  phase: Phase;
  /** The numbers of its pending timers, in rising order. */
  timers: number[];
  saved: Snapshot;
  /** By input. */
  transitions: Map<number, NodeTransition>;
}

export interface NodeTransition {
  local: number;
  entered: boolean;
  messages: number[];
  regenerated: string[];
  report: MembershipMessage | undefined;
}

/** An input is one of these, a letter's number, or `timerInput` of a timer's number. */
export const inputs = { start: -1, request: -2, exit: -3 } as const;

/** Its own inverse. */
export function timerInput(timer: number): number {
  return -4 - timer;
}

const blankView: NodeView = { variables: null, waitingFor: [], tokens: [] };

export class TransitionCache {
  private readonly localNumbers = new Interner<Local>();
  private readonly timerNumbers = new Interner<{ node: number; name: string }>();
  readonly locals: readonly Local[] = this.localNumbers.values;
  readonly timers: readonly { node: number; name: string }[] = this.timerNumbers.values;
  /** Why a state could not be described. That makes a text poorer, but takes nothing from a verdict. */
  viewFailure: string | undefined;
  private readonly members: ProtocolStack[] = [];
  /** A user's handlers run twice, since one that reads a clock, a die or a global would falsify the verdict. */
  private readonly checksDeterminism: boolean;
  /** What the running handler has done so far. */
  private effects = { timers: [] as number[], transition: emptyTransition() };

  constructor(
    private readonly protocol: Protocol,
    private readonly count: number,
    private readonly recovery: Recovery,
    private readonly network: Network,
  ) {
    this.checksDeterminism = findBuiltInProtocol(protocol.name) !== protocol;
  }

  /** A node that is not running: after a crash, and before `inputs.start`. */
  dead(node: number, incarnation: number): number {
    return this.localOf(node, incarnation, 'dead', [], new Snapshot(null));
  }

  to(number: number, input: number): NodeTransition {
    const local = this.locals[number];
    return local.transitions.get(input) ?? this.learn(local, input);
  }

  view(number: number): NodeView {
    const local = this.locals[number];
    if (local.phase === 'dead') return blankView;
    const member = this.memberFor(local);
    member.load(local.saved.copy());
    try {
      return member.view();
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      this.viewFailure ??= error.message;
      return blankView;
    }
  }

  private learn(local: Local, input: number): NodeTransition {
    const transition = this.run(local, input);
    if (this.checksDeterminism && JSON.stringify(this.run(local, input)) !== JSON.stringify(transition)) {
      const advice = 'a handler may depend only on its state and its arguments, not on time, chance or a global';
      throw this.failure(local, input, `acted in two ways on the same state and event; ${advice}`);
    }
    local.transitions.set(input, transition);
    return transition;
  }

  private run(local: Local, input: number): NodeTransition {
    const member = this.memberFor(local);
    const transition = emptyTransition();
    this.effects = { timers: local.timers.filter((timer) => timerInput(timer) !== input), transition };
    let { phase } = local;
    if (input !== inputs.start) member.load(local.saved.copy());
    if (input >= 0) {
      const { from, content } = this.network.messages[input];
      if (from === this.count) member.handleCommand(copyPlain(content as MembershipCommand));
      else member.receive(from, 0, copyPlain(content as TypedMessage));
    } else if (input <= timerInput(0)) member.timer(this.timers[timerInput(input)].name);
    else {
      phase = input === inputs.request ? 'waiting' : 'idle';
      if (input === inputs.start) member.start();
      else if (input === inputs.request) member.request();
      else member.release(0);
    }
    let saved: Snapshot;
    try {
      saved = new Snapshot(member.save());
    } catch (error) {
      throw this.failure(local, input, `left a state that is not plain data: ${messageOf(error)}`);
    }
    const timers = this.effects.timers.sort((a, b) => a - b);
    transition.local = this.localOf(
      local.node,
      local.incarnation,
      transition.entered ? 'inside' : phase,
      timers,
      saved,
    );
    return transition;
  }

  private failure({ node }: Local, input: number, reason: string): ProtocolError {
    const handler = input >= 0 ? 'receive' : (['init', 'request', 'release'][-1 - input] ?? 'timer');
    return new ProtocolError(`${this.protocol.name}: the ${handler} handler of ${nodeName(node)} ${reason}`);
  }

  private localOf(node: number, incarnation: number, phase: Phase, timers: number[], saved: Snapshot): number {
    const key = `${node} ${incarnation} ${phase} ${timers} ${saved.key}`;
    return this.localNumbers.intern(key, () => ({ node, incarnation, phase, timers, saved, transitions: new Map() }));
  }

  private memberFor({ node: id, incarnation, phase }: Local): ProtocolStack {
    const { protocol, count, recovery } = this;
    const create = (): ProtocolStack =>
      new ProtocolStack({ protocol, id, count, recovery, incarnation, latencyMs: 0 }, this.hostOf(id));
    // Starting, unlike loading, does not wipe what a used member remembers.
    if (phase === 'dead') return create();
    this.members[incarnation * count + id] ??= create();
    return this.members[incarnation * count + id];
  }

  private hostOf(node: number): StackHost {
    const clearTimer = (name: string): number => {
      const timer = this.timerNumbers.intern(`${node} ${name}`, () => ({ node, name }));
      this.effects.timers = this.effects.timers.filter((other) => other !== timer);
      return timer;
    };
    return {
      transmit: (to, _fence, message) =>
        this.effects.transition.messages.push(this.network.numberOf(node, to, message)),
      grant: () => {
        this.effects.transition.entered = true;
      },
      setTimer: (name) => {
        const timer = clearTimer(name);
        this.effects.timers.push(timer);
      },
      clearTimer,
      note: () => {},
      now: () => {
        throw new Error('node.now() is not available here');
      },
      random: () => {
        throw new Error('node.random() is not available here');
      },
      stored: () => null,
      store: () => {
        throw new Error('node.store() is not available here');
      },
      lost: () => {
        throw new Error('node.lost() is not available here');
      },
      regenerated: (token) => this.effects.transition.regenerated.push(token),
      reportMembership: (report) => {
        // Fences are no part of the state, and neither is the count of entries that is taken from them.
        this.effects.transition.report = report.kind === 'outside' ? { ...report, entries: 0 } : report;
      },
    };
  }
}

function emptyTransition(): NodeTransition {
  return { local: -1, entered: false, messages: [], regenerated: [], report: undefined };
}
