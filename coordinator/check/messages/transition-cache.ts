// Runs a handler once for each pair of a node's state and an input, and remembers what it did.

import type { MembershipMessage } from '../../../shared/membership/membership-messages.ts';
import { findBuiltInProtocol } from '../../../shared/protocols/catalogue.ts';
import type { LoadedProtocol } from '../../../shared/protocols/loaded-protocol.ts';
import type { Params } from '../../../shared/protocols/protocol.ts';
import { resolveParams } from '../../../shared/scenario/params.ts';
import type { NodeView } from '../../../shared/stack/layer.ts';
import { ProtocolError } from '../../../shared/stack/protocol-layer.ts';
import type { ProtocolStack } from '../../../shared/stack/protocol-stack.ts';
import { messageOf, NoVerdictError } from '../../../shared/util/errors.ts';
import { listed, nodeName } from '../../../shared/util/format.ts';
import { seededRandom } from '../../../shared/util/random.ts';
import { Interner } from '../search/interner.ts';
import type { ProtocolBounds } from './bounds.ts';
import { CheckedNode, type Effects, type Environment, keyOfEffects, type NodeEvent } from './checked-node.ts';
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
  stored: Snapshot;
  /** By input; by input and time where the handler reads the clock. */
  transitions: Map<number | string, NodeTransition>;
}

/** A timer that a handler has set. Its length has a range if it depends on a random number. */
export interface TimerSetting {
  timer: number;
  minMs: number;
  maxMs: number;
}

export interface NodeTransition {
  local: number;
  entered: boolean;
  token: number | undefined;
  lost: boolean;
  messages: number[];
  settings: TimerSetting[];
  regenerated: string[];
  report: MembershipMessage | undefined;
  readsClock: boolean;
  isRandom: boolean;
}

/** An input is one of these, a message's number, or `timerInput` of a timer's number. */
export const inputs = { start: -1, request: -2, exit: -3 } as const;

/** This function is its own inverse. */
export function timerInput(timer: number): number {
  return -4 - timer;
}

/** The highest value that `random()` can give. */
export const almostOne = 1 - 2 ** -53;

/** How many random values a handler is tried with: many when a call is first met, and some in every later state. */
const samples = { first: 2000, later: 20 };

const nothing = new Snapshot(null);
const blankView: NodeView = { variables: null, waitingFor: [], tokens: [] };
const handlerNames = { start: 'init', request: 'request', exit: 'release', timer: 'timer', receive: 'receive' };

export class TransitionCache {
  private readonly localNumbers = new Interner<Local>();
  private readonly timerNumbers = new Interner<{ node: number; name: string }>();
  readonly locals: readonly Local[] = this.localNumbers.values;
  readonly timers: readonly { node: number; name: string }[] = this.timerNumbers.values;
  readonly params: Params;
  /** A user's handlers are run again and compared, since one that acts in two ways would falsify the verdict. */
  readonly isUserCode: boolean;
  /** Why a state could not be described. That makes the text poorer, but does not change a verdict. */
  viewFailure: string | undefined;
  usesRandom = false;
  private readonly nodes: CheckedNode[] = [];
  private readonly sampledDraws = new Set<string>();
  private readonly random = seededRandom(1);

  constructor(
    readonly protocol: LoadedProtocol,
    private readonly bounds: ProtocolBounds,
    private readonly network: Network,
  ) {
    this.params = resolveParams(protocol, bounds.params);
    this.isUserCode = findBuiltInProtocol(protocol.name) !== protocol;
  }

  /** A node that is not running: before `inputs.start`, or after a crash, which only its storage survives. */
  dead(node: number, before?: Local): number {
    const [incarnation, stored] = before ? [before.incarnation + 1, before.stored] : [0, nothing];
    return this.numberOf({
      node,
      incarnation,
      phase: 'dead',
      timers: [],
      saved: nothing,
      stored,
      transitions: new Map(),
    });
  }

  to(number: number, input: number, nowMs = 0): NodeTransition {
    const local = this.locals[number];
    return (
      local.transitions.get(input) ?? local.transitions.get(`${input} ${nowMs}`) ?? this.learn(local, input, nowMs)
    );
  }

  view(number: number): NodeView {
    if (this.locals[number].phase === 'dead') return blankView;
    try {
      return this.stackAt(number).view();
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      this.viewFailure ??= error.message;
      return blankView;
    }
  }

  /** The node's stack in that state. It stays so until the next call for that node. */
  stackAt(number: number): ProtocolStack {
    return this.nodeIn(this.locals[number]).stack;
  }

  /** Runs a handler whose every random number is `draw`, and gives the length to which it sets the timer. */
  timerLength(number: number, input: number, nowMs: number, timer: number, draw: number): number {
    const { effects } = this.run(this.locals[number], input, nowMs, () => draw);
    return effects.timers.get(this.timers[timer].name) as number;
  }

  /** An `exhaustive` node can save and load all its state. Any other is like a node of a real run. */
  createNode({ node: id, incarnation }: Local, exhaustive: boolean): CheckedNode {
    const { protocol, params, network, bounds } = this;
    const options = { protocol, id, count: bounds.nodes, recovery: bounds.recovery, incarnation, params, exhaustive };
    return new CheckedNode(options, network);
  }

  eventOf(input: number): NodeEvent {
    if (input >= 0) return { kind: 'receive', message: input };
    if (input <= timerInput(0)) return { kind: 'timer', name: this.timers[timerInput(input)].name };
    return { kind: input === inputs.start ? 'start' : input === inputs.request ? 'request' : 'exit' };
  }

  /** Names a handler call, to begin a sentence about it. */
  describeCall({ node }: Local, input: number): string {
    return `${this.protocol.name}: the ${handlerNames[this.eventOf(input).kind]} handler of ${nodeName(node)}`;
  }

  private learn(local: Local, input: number, nowMs: number): NodeTransition {
    const first = this.run(local, input, nowMs, () => 0);
    const { effects, saved } = first;
    const { entered, token, messages, regenerated, report, readsClock, stored } = effects;
    const all = [effects, ...this.runAgain(local, input, nowMs, first)];
    const timers = new Set(local.timers.filter((timer) => timerInput(timer) !== input));
    const settings: TimerSetting[] = [];
    for (const [name, ms] of effects.timers) {
      const timer = this.timerNumbers.intern(`${local.node} ${name}`, () => ({ node: local.node, name }));
      timers[ms === null ? 'delete' : 'add'](timer);
      const lengths = all.map(({ timers }) => timers.get(name) as number);
      if (ms !== null) settings.push({ timer, minMs: Math.min(...lengths), maxMs: Math.max(...lengths) });
    }
    let { phase } = local;
    if (input === inputs.request) phase = 'waiting';
    else if (input === inputs.start || input === inputs.exit) phase = 'idle';
    if (entered) phase = 'inside';
    const lost = effects.lost && phase === 'inside';
    const next = this.numberOf({
      node: local.node,
      incarnation: local.incarnation,
      phase: lost ? 'idle' : phase,
      timers: [...timers].sort((a, b) => a - b),
      saved,
      stored,
      transitions: new Map(),
    });
    const isRandom = effects.draws.size > 0;
    this.usesRandom ||= isRandom;
    const transition = {
      local: next,
      entered,
      token,
      lost,
      messages,
      settings,
      regenerated,
      report,
      readsClock,
      isRandom,
    };
    local.transitions.set(readsClock ? `${input} ${nowMs}` : input, transition);
    return transition;
  }

  /** Makes sure that a handler always does the same, except that random numbers may change the lengths of timers. */
  private runAgain(local: Local, input: number, nowMs: number, first: Run): Effects[] {
    const isRandom = first.effects.draws.size > 0;
    if (!this.isUserCode) return isRandom ? [this.run(local, input, nowMs, () => almostOne).effects] : [];
    const key = keyOfRun(first);
    const second = this.run(local, input, nowMs, () => 0, isRandom);
    const lengthsOf = ({ effects }: Run): string => [...effects.timers.values()].join();
    if (keyOfRun(second) !== key || (this.bounds.time && lengthsOf(second) !== lengthsOf(first))) {
      const advice = 'a handler may depend only on its state, its arguments and its port';
      throw new ProtocolError(
        `${this.describeCall(local, input)} acted in two ways on the same state and event; ${advice}`,
      );
    }
    if (!isRandom) return [];
    const calls = listed([...second.effects.draws]);
    const count = this.sampledDraws.has(calls) ? samples.later : samples.first;
    this.sampledDraws.add(calls);
    return Array.from({ length: count }, (_, sample) => {
      const other = this.run(local, input, nowMs, sample === 0 ? () => almostOne : this.random);
      if (keyOfRun(other) === key) return other.effects;
      const advice = 'check cannot try every random number, so it accepts one only there. "mutexlab hunt" samples them';
      throw new ProtocolError(
        `${this.describeCall(local, input)} uses ${calls} for more than the length of a timer; ${advice}`,
      );
    });
  }

  private run(local: Local, input: number, nowMs: number, random: () => number, findsPlaces = false): Run {
    // Starting, unlike loading, does not wipe what a used stack remembers.
    const node = input === inputs.start ? this.createNode(local, true) : this.nodeIn(local);
    this.nodes[local.incarnation * this.bounds.nodes + local.node] ??= node;
    const environment: Environment = {
      stored: local.stored,
      now: (name) => this.readClock(name, nowMs),
      random,
      findsPlaces,
    };
    const effects = node.handle(this.eventOf(input), environment);
    try {
      return { effects, saved: new Snapshot(node.stack.save()) };
    } catch (error) {
      if (error instanceof NoVerdictError) throw error;
      throw new ProtocolError(
        `${this.describeCall(local, input)} left a state that is not plain data: ${messageOf(error)}`,
      );
    }
  }

  private readClock(name: string, nowMs: number): number {
    const { time } = this.bounds;
    let problem: string;
    if (time === undefined) problem = 'but this check has no time; add --max-delay and --max-time';
    else if (time.maxTimeMs === undefined) problem = 'so the search needs an end in time; add --max-time';
    else if (time.maxDrift) problem = 'but --max-drift can only be searched for timers';
    else return nowMs;
    throw new Error(`it read the clock with ${name}, ${problem}`);
  }

  private nodeIn({ node, incarnation, saved }: Local): CheckedNode {
    const checked = this.nodes[incarnation * this.bounds.nodes + node];
    checked.stack.load(saved.copy());
    return checked;
  }

  private numberOf(local: Local): number {
    const { node, incarnation, phase, timers, stored, saved } = local;
    return this.localNumbers.intern(
      `${node} ${incarnation} ${phase} ${timers} ${stored.key} ${saved.key}`,
      () => local,
    );
  }
}

interface Run {
  effects: Effects;
  saved: Snapshot;
}

function keyOfRun({ effects, saved }: Run): string {
  return keyOfEffects(effects) + saved.key;
}
