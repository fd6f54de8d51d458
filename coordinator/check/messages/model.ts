// Nodes and links as a model. A state is one word for each node and each link, then the faults that are left.
// Time is left out: a pending timer may fire at any moment, and a message may take any time.

import type { Protocol } from '../../../shared/protocols/protocol.ts';
import { isData, resendPeer } from '../../../shared/stack/retransmit-layer.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import { type Emit, type Model, optional } from '../search/model.ts';
import { crashBudget, type ProtocolBounds } from './bounds.ts';
import { Membership, type News } from './membership.ts';
import { emptyQueue, Network } from './network.ts';
import { inputs, type Local, type Phase, TransitionCache, timerInput } from './transition-cache.ts';

const moves = { request: 0, exit: 1, timer: 2, deliver: 3, drop: 4, duplicate: 5, crash: 6, restart: 7 } as const;
export const moveNames = Object.keys(moves) as (keyof typeof moves)[];

/** A label is the subject (a node, a timer or a letter), the kind of move, and a last bit for an entry. */
const labelOf = (move: number, subject: number): number => (subject << 4) | (move << 1);
export const subjectOf = (label: number): number => label >>> 4;
export const moveOf = (label: number): number => (label >> 1) & 7;
export const enters = (label: number): boolean => (label & 1) === 1;

/** A node's word is the number of its state, then that of the requests it may still make. */
const requestBits = 8;
const requestMask = 2 ** requestBits - 1;
export const maxEntries = requestMask;

/** The faults that are left take a byte each. */
const budgetShift = (move: number): number => 8 * (move - moves.drop);

export class MessageModel implements Model {
  readonly initial: Int32Array;
  readonly network: Network;
  readonly transitions: TransitionCache;
  /** The step last tried, which is the one at fault once a handler has failed. */
  attempted = 0;
  private readonly membership: Membership | undefined;
  private readonly linksEnd: number;
  private readonly next: Int32Array;

  constructor(
    protocol: Protocol,
    readonly bounds: ProtocolBounds,
  ) {
    const { nodes, entries, links, faults, recovery } = bounds;
    const strayWord = nodes * nodes + (recovery === 'regroup' ? nodes : 0);
    this.linksEnd = strayWord + (faults.duplicate > 0 ? 1 : 0);
    this.network = new Network(nodes, links === 'unordered', strayWord);
    this.transitions = new TransitionCache(protocol, nodes, recovery, this.network);
    this.membership = recovery === 'regroup' ? new Membership(nodes, this.network) : undefined;
    this.next = new Int32Array(this.linksEnd + (this.membership ? 2 : 1));
    const { next } = this;
    next[this.linksEnd] = faults.drop | (faults.duplicate << 8) | (crashBudget(faults) << 16) | (faults.restart << 24);
    // All start before anything is sent, or the first messages would be lost on nodes that are not yet running.
    const starts = Array.from({ length: nodes }, (_, node) =>
      this.transitions.to(this.transitions.dead(node, 0), inputs.start),
    );
    starts.forEach(({ local }, node) => {
      next[node] = (local << requestBits) | (entries === 'forever' ? 1 : entries);
    });
    for (const { messages } of starts) this.post(messages);
    this.initial = next.slice();
  }

  localNumber(state: Int32Array, node: number): number {
    return state[node] >>> requestBits;
  }

  phase(state: Int32Array, node: number): Phase {
    return this.local(state, node).phase;
  }

  expand(state: Int32Array, emit: Emit): void {
    const { nodes } = this.bounds;
    const faultsLeft = state[this.linksEnd];
    for (let node = 0; node < nodes; node++) {
      const { phase, timers } = this.local(state, node);
      if (phase === 'inside') this.move(state, emit, moves.exit, node);
      else if (phase === 'idle' && (state[node] & requestMask) > 0) this.move(state, emit, moves.request, node);
      for (let index = 0; index < timers.length; index++) {
        if (this.mayFire(state, timers[index])) this.move(state, emit, moves.timer, timers[index]);
      }
      if (faultsLeft !== 0) this.fault(state, emit, phase === 'dead' ? moves.restart : moves.crash, node);
    }
    for (let word = nodes; word < this.linksEnd; word++) {
      if (state[word] === emptyQueue) continue;
      const exits = this.network.exitsOf(state[word]);
      for (let at = 0; at < exits.length; at += 2) {
        this.move(state, emit, moves.deliver, exits[at], exits[at + 1]);
        if (faultsLeft === 0 || this.network.messages[exits[at]].from === nodes) continue;
        this.fault(state, emit, moves.drop, exits[at], exits[at + 1]);
        this.fault(state, emit, moves.duplicate, exits[at], exits[at + 1]);
      }
    }
  }

  /** Each exit, timer and link is an actor. Where messages overtake, each is its own, so that none waits for ever. */
  actorOf(label: number): number {
    const move = moveOf(label);
    const subject = subjectOf(label);
    if (move === moves.deliver) {
      return this.network.mayOvertake(subject) ? label & ~1 : labelOf(move, this.network.messages[subject].word);
    }
    // Without a budget for crashes, a node goes down only to come back.
    const obliged =
      move === moves.exit || move === moves.timer || (move === moves.restart && this.bounds.faults.crash === 0);
    return obliged ? label & ~1 : optional;
  }

  private local(state: Int32Array, node: number): Local {
    return this.transitions.locals[state[node] >>> requestBits];
  }

  /**
   * A retransmission waits until nothing that could answer it is under way, or the links would fill without end.
   * One that comes too early is a duplicate, which has its own budget.
   */
  private mayFire(state: Int32Array, timer: number): boolean {
    const { nodes, recovery } = this.bounds;
    const { node, name } = this.transitions.timers[timer];
    const rank = recovery === 'none' ? undefined : resendPeer(name);
    if (rank === undefined) return true;
    const peer = (this.local(state, node).saved.value as { members?: number[] }).members?.[rank] ?? rank;
    const { network } = this;
    const on = (from: number, to: number): number[] => network.queues[state[network.wordOf(from, to)]].messages;
    const carriesData = (letter: number): boolean => isData(network.messages[letter].content);
    if (this.membership && on(nodes, node).length + on(nodes, peer).length > 0) return false;
    return this.phase(state, peer) !== 'dead' && !on(node, peer).some(carriesData) && on(peer, node).every(carriesData);
  }

  private fault(state: Int32Array, emit: Emit, move: number, subject: number, queue?: number): void {
    if (((state[this.linksEnd] >> budgetShift(move)) & 0xff) > 0) this.move(state, emit, move, subject, queue);
  }

  /** For a move on a letter, `queue` is what stays on its link. */
  private move(state: Int32Array, emit: Emit, move: number, subject: number, queue = emptyQueue): void {
    const { next } = this;
    for (let word = 0; word < next.length; word++) next[word] = state[word];
    const label = labelOf(move, subject);
    this.attempted = label;
    if (move >= moves.drop) next[this.linksEnd] -= 1 << budgetShift(move);
    let entered = false;
    if (move === moves.request) {
      if (this.bounds.entries !== 'forever') next[subject]--;
      entered = this.react(subject, inputs.request);
    } else if (move === moves.exit) this.react(subject, inputs.exit);
    else if (move === moves.timer) entered = this.react(this.transitions.timers[subject].node, timerInput(subject));
    else if (move === moves.crash) this.crash(subject);
    else if (move === moves.restart) {
      this.react(subject, inputs.start);
      this.tellMembership({ node: subject, event: 'restarted' });
    } else {
      const { to, word } = this.network.messages[subject];
      next[word] = queue;
      if (move === moves.duplicate) this.post([this.network.copyOf(subject)]);
      if (move !== moves.drop) entered = this.react(to, subject);
    }
    emit(next, entered ? label | 1 : label);
  }

  private react(node: number, input: number): boolean {
    const { local, entered, messages, report } = this.transitions.to(this.next[node] >>> requestBits, input);
    this.become(node, local);
    this.post(messages);
    if (report !== undefined) this.tellMembership({ node, event: report });
    return entered;
  }

  private become(node: number, local: number): void {
    if (local >>> (32 - requestBits) !== 0)
      throw new NoVerdictError('the nodes have more states than a search can hold');
    this.next[node] = (local << requestBits) | (this.next[node] & requestMask);
  }

  private post(messages: number[]): void {
    const { next, network } = this;
    for (let index = 0; index < messages.length; index++) {
      const { to, word } = network.messages[messages[index]];
      if (this.phase(next, to) !== 'dead') next[word] = network.append(next[word], messages[index]);
    }
  }

  /** What was on its way to the node is lost. What the node has sent still arrives. */
  private crash(node: number): void {
    const { next } = this;
    this.become(node, this.transitions.dead(node, this.local(next, node).incarnation + 1));
    for (let word = this.bounds.nodes; word < this.linksEnd; word++) {
      if (next[word] !== emptyQueue) next[word] = this.network.withoutMessagesTo(next[word], node);
    }
    this.tellMembership({ node, event: 'died' });
  }

  private tellMembership(news: News): void {
    if (this.membership === undefined) return;
    const { authority, messages } = this.membership.hear(this.next[this.linksEnd + 1], news);
    this.next[this.linksEnd + 1] = authority;
    this.post(messages);
  }
}
