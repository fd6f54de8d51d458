// Nodes and links as a model. A state has one word for each node and each link, then the highest fencing token, the
// faults that are left, the membership service if there is one, and the words of time if it is on.
// Without time, a pending timer may fire at any moment, and a message may take any time.

import type { MembershipCommand } from '../../../shared/membership/membership-messages.ts';
import type { LoadedProtocol } from '../../../shared/protocols/loaded-protocol.ts';
import { isData, resendPeer } from '../../../shared/stack/retransmit-layer.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import { Interner } from '../search/interner.ts';
import { type Emit, type Model, optional } from '../search/model.ts';
import { askersOf, crashBudget, type ProtocolBounds } from './bounds.ts';
import { flags, labelOf, moveOf, moves, subjectOf } from './labels.ts';
import { Membership, type News } from './membership.ts';
import { ModelTime, type TimeOptions, ticksIn } from './model-time.ts';
import { emptyQueue, Network } from './network.ts';
import { inputs, type Local, type Phase, TransitionCache, timerInput } from './transition-cache.ts';

/** A node's word is the number of its state, then that of the requests it may still make. */
const requestBits = 8;
const requestMask = 2 ** requestBits - 1;
export const maxEntries = requestMask;

/** The faults that are left take a byte each. */
const budgetShift = (move: number): number => 8 * (move - moves.drop);

/** The token's word is one of these, or one more than the number of the highest token. */
const tokenWord = { none: 0, outOfOrder: -1 };

export class MessageModel implements Model {
  readonly initial: Int32Array;
  readonly nodes: readonly number[];
  readonly network: Network;
  readonly transitions: TransitionCache;
  readonly time: ModelTime | undefined;
  /** The step last tried, which is the one at fault once a handler has failed. */
  attempted = 0;
  private readonly membership: Membership | undefined;
  private readonly tokens = new Interner<number>();
  private readonly mayCrash: boolean;
  private readonly linksEnd: number;
  private readonly faultsAt: number;
  private readonly next: Int32Array;

  constructor(
    protocol: LoadedProtocol,
    readonly bounds: ProtocolBounds,
    options: TimeOptions = {},
  ) {
    const { nodes, entries, links, faults, recovery, time } = bounds;
    this.nodes = [...Array(nodes).keys()];
    const strayWord = nodes * nodes + (recovery === 'regroup' ? nodes : 0);
    this.linksEnd = strayWord + (faults.duplicate > 0 ? 1 : 0);
    this.mayCrash = crashBudget(faults) > 0;
    this.faultsAt = this.linksEnd + 1;
    this.network = new Network(nodes, links === 'unordered', strayWord, time && ticksIn(time.maxDelayMs, time));
    this.transitions = new TransitionCache(protocol, bounds, this.network);
    this.membership = recovery === 'regroup' ? new Membership(nodes, this.network) : undefined;
    const words = { linksEnd: this.linksEnd, first: this.faultsAt + (this.membership ? 2 : 1) };
    this.time = time && new ModelTime(bounds, options, this.network, this.transitions, words);
    this.next = new Int32Array(words.first + (this.time?.width ?? 0));
    const { next } = this;
    next[this.faultsAt] = faults.drop | (faults.duplicate << 8) | (crashBudget(faults) << 16) | (faults.restart << 24);
    for (const node of askersOf(bounds)) next[node] = entries === 'forever' ? 1 : entries;
    // All start before anything is sent, or the first messages would be lost on nodes that are not yet running.
    const starts = this.nodes.map((node) => this.transitions.to(this.transitions.dead(node), inputs.start));
    for (const [node, start] of starts.entries()) {
      this.become(node, start.local);
      this.time?.apply(next, node, inputs.start, start);
    }
    for (const { messages } of starts) this.post(messages);
    this.initial = next.slice();
  }

  /** Whether any entry so far has given a fencing token. */
  get hasTokens(): boolean {
    return this.tokens.values.length > 0;
  }

  localNumber(state: Int32Array, node: number): number {
    return state[node] >>> requestBits;
  }

  phase(state: Int32Array, node: number): Phase {
    return this.local(state, node).phase;
  }

  countIn(state: Int32Array, phase: Phase): number {
    let count = 0;
    for (let node = 0; node < this.bounds.nodes; node++) if (this.phase(state, node) === phase) count++;
    return count;
  }

  nodesIn(state: Int32Array, phase: Phase): number[] {
    return this.nodes.filter((node) => this.phase(state, node) === phase);
  }

  breaksTokenOrder(state: Int32Array): boolean {
    return state[this.linksEnd] === tokenWord.outOfOrder;
  }

  highestToken(state: Int32Array): number | undefined {
    return this.tokens.values[state[this.linksEnd] - 1];
  }

  expand(state: Int32Array, emit: Emit): void {
    const { network, time } = this;
    const { nodes } = this.bounds;
    const faultsLeft = state[this.faultsAt];
    const paused = time === undefined ? -1 : time.paused(state);
    for (let node = 0; node < nodes; node++) {
      const { phase, timers } = this.local(state, node);
      if (node !== paused) {
        if (phase === 'inside') this.move(state, emit, moves.exit, node);
        else if (phase === 'idle' && (state[node] & requestMask) > 0) this.move(state, emit, moves.request, node);
        for (let index = 0; index < timers.length; index++) {
          if (this.mayFire(state, timers[index])) this.move(state, emit, moves.timer, timers[index]);
        }
      }
      if (faultsLeft !== 0) this.fault(state, emit, phase === 'dead' ? moves.restart : moves.crash, node);
    }
    for (let word = nodes; word < this.linksEnd; word++) {
      if (state[word] === emptyQueue) continue;
      const exits = network.exitsOf(state[word]);
      for (let at = 0; at < exits.length; at += 2) {
        if (paused >= 0 && network.messages[exits[at]].to === paused) continue;
        this.move(state, emit, moves.deliver, exits[at], exits[at + 1]);
        if (faultsLeft === 0 || network.messages[exits[at]].from === nodes) continue;
        this.fault(state, emit, moves.drop, exits[at], exits[at + 1]);
        this.fault(state, emit, moves.duplicate, exits[at], exits[at + 1]);
      }
    }
    if (time !== undefined) this.expandTime(state, emit, time);
  }

  /** Each exit, timer and link is an actor, and so is time. Where messages overtake, each is its own. */
  actorOf(label: number): number {
    const move = moveOf(label);
    const subject = subjectOf(label);
    switch (move) {
      case moves.deliver:
        return labelOf(move, this.network.mayOvertake(subject) ? subject : this.network.messages[subject].word);
      case moves.restart:
        // Without a budget for crashes, a node goes down only to come back.
        return this.bounds.faults.crash === 0 ? label & ~flags.all : optional;
      case moves.exit:
      case moves.timer:
      case moves.resume:
      case moves.tick:
      case moves.cut:
        return label & ~flags.all;
      default:
        return optional;
    }
  }

  /** The node whose handler a step runs, and its input; undefined if it runs none. */
  callOf(label: number): { node: number; input: number } | undefined {
    const subject = subjectOf(label);
    switch (moveOf(label)) {
      case moves.request:
        return { node: subject, input: inputs.request };
      case moves.exit:
        return { node: subject, input: inputs.exit };
      case moves.restart:
        return { node: subject, input: inputs.start };
      case moves.timer:
        return { node: this.transitions.timers[subject].node, input: timerInput(subject) };
      case moves.deliver:
      case moves.duplicate:
        return { node: this.network.messages[subject].to, input: this.network.messages[subject].original };
      default:
        return undefined;
    }
  }

  private local(state: Int32Array, node: number): Local {
    return this.transitions.locals[state[node] >>> requestBits];
  }

  private expandTime(state: Int32Array, emit: Emit, time: ModelTime): void {
    const { next } = this;
    for (let node = 0; node < this.bounds.nodes; node++) {
      const isPaused = time.paused(state) === node;
      if (!isPaused && (!time.mayPause(state) || this.phase(state, node) === 'dead')) continue;
      next.set(state);
      if (isPaused) time.resume(next);
      else time.pause(next, node);
      emit(next, labelOf(isPaused ? moves.resume : moves.pause, node));
    }
    next.set(state);
    const outcome = time.tick(next);
    if (outcome === 'cut') emit(state, labelOf(moves.cut, 0));
    else if (outcome !== 'blocked') emit(next, labelOf(outcome === 'idle' ? moves.idle : moves.tick, 0));
  }

  /**
   * A retransmission waits until nothing that could answer it is under way, or the links would fill without end.
   * One that comes too early is a duplicate, which has its own budget.
   */
  private mayFire(state: Int32Array, timer: number): boolean {
    const { nodes, recovery } = this.bounds;
    const { node, name } = this.transitions.timers[timer];
    const rank = recovery === 'none' ? undefined : resendPeer(name);
    if (rank === undefined) return this.time?.mayFire(state, node, timer) ?? true;
    const peer = (this.local(state, node).saved.value as { members?: number[] }).members?.[rank] ?? rank;
    const { network } = this;
    const on = (from: number, to: number): number[] => network.queues[state[network.wordOf(from, to)]].messages;
    const carriesData = (message: number): boolean => isData(network.messages[message].content);
    if (this.membership && on(nodes, node).length + on(nodes, peer).length > 0) return false;
    return this.phase(state, peer) !== 'dead' && !on(node, peer).some(carriesData) && on(peer, node).every(carriesData);
  }

  private fault(state: Int32Array, emit: Emit, move: number, subject: number, queue?: number): void {
    if (((state[this.faultsAt] >> budgetShift(move)) & 0xff) > 0) this.move(state, emit, move, subject, queue);
  }

  /** For a move on a message, `queue` is what stays on its link. */
  private move(state: Int32Array, emit: Emit, move: number, subject: number, queue = emptyQueue): void {
    const { next } = this;
    for (let word = 0; word < next.length; word++) next[word] = state[word];
    let label = labelOf(move, subject);
    this.attempted = label;
    if (move >= moves.drop) next[this.faultsAt] -= 1 << budgetShift(move);
    if (move === moves.request) {
      if (this.bounds.entries !== 'forever') next[subject]--;
      label |= this.react(subject, inputs.request);
    } else if (move === moves.exit) label |= this.react(subject, inputs.exit);
    else if (move === moves.timer) label |= this.react(this.transitions.timers[subject].node, timerInput(subject));
    else if (move === moves.crash) this.crash(subject);
    else if (move === moves.restart) {
      label |= this.react(subject, inputs.start);
      this.tellMembership({ node: subject, event: 'restarted' });
    } else {
      const { to, word, original } = this.network.messages[subject];
      next[word] = queue;
      if (move === moves.duplicate) this.post([this.network.copyOf(subject)]);
      if (move !== moves.drop) label |= this.react(to, original);
    }
    emit(next, label);
  }

  /** Gives the flags of the step. */
  private react(node: number, input: number): number {
    const { next, time } = this;
    const transition = this.transitions.to(
      next[node] >>> requestBits,
      input,
      time === undefined ? 0 : time.nowMs(next),
    );
    const { local, entered, token, messages, report, isRandom } = transition;
    this.become(node, local);
    this.post(messages);
    time?.apply(next, node, input, transition);
    if (token !== undefined) this.compareToken(token);
    if (report !== undefined) this.tellMembership({ node, event: report });
    return (entered ? flags.enters : 0) | (isRandom ? flags.random : 0);
  }

  private become(node: number, local: number): void {
    if (local >>> (32 - requestBits) !== 0)
      throw new NoVerdictError('the nodes have more states than a search can hold');
    this.next[node] = (local << requestBits) | (this.next[node] & requestMask);
  }

  private compareToken(token: number): void {
    const { next } = this;
    const isInOrder = !this.breaksTokenOrder(next) && token > (this.highestToken(next) ?? Number.NEGATIVE_INFINITY);
    next[this.linksEnd] = isInOrder ? this.tokens.intern(`${token}`, () => token) + 1 : tokenWord.outOfOrder;
  }

  private post(messages: number[]): void {
    const { next, network } = this;
    for (let index = 0; index < messages.length; index++) {
      const { to, word } = network.messages[messages[index]];
      if (!this.mayCrash || this.phase(next, to) !== 'dead') next[word] = network.append(next[word], messages[index]);
    }
  }

  /** What was on its way to the node is lost. What the node has sent still arrives. */
  private crash(node: number): void {
    const { next } = this;
    this.become(node, this.transitions.dead(node, this.local(next, node)));
    this.time?.crash(next, node);
    for (let word = this.bounds.nodes; word < this.linksEnd; word++) {
      if (next[word] !== emptyQueue) next[word] = this.network.withoutMessagesTo(next[word], node);
    }
    this.tellMembership({ node, event: 'died' });
  }

  private tellMembership(news: News): void {
    if (this.membership === undefined) return;
    const { state, messages } = this.membership.hear(this.next[this.faultsAt + 1], news);
    this.next[this.faultsAt + 1] = state;
    // A new epoch starts the protocol afresh, so its tokens are not compared with those of the last.
    const beginsEpoch = messages.some(
      (message) => (this.network.messages[message].content as MembershipCommand).kind === 'install',
    );
    if (beginsEpoch && !this.breaksTokenOrder(this.next)) this.next[this.linksEnd] = tokenWord.none;
    this.post(messages);
  }
}
