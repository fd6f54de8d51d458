// Maekawa, 1985. Each node has one vote, and enters with the votes of its quorum of K ≈ √N; any two quorums meet.
// A voter that has backed a later request inquires, and a node that has failed somewhere yields the vote.
// Cost: 3 to about 5 messages per other quorum member. Assumes FIFO links, no loss, no duplicate and no crash.
import { enqueue, type NumberedRequest, precedes } from './priority.ts';
import { defineProtocol, type Port } from './protocol.ts';
import { quorumOf } from './quorums.ts';

export interface MaekawaState {
  phase: 'idle' | 'waiting' | 'inside';
  /** The highest request number seen. */
  highest: number;
  quorum: number[];
  /** The quorum members whose votes this node lacks. */
  missing: number[];
  /** Whether some voter has put another request ahead of this node's. */
  failed: boolean;
  /** The voters whose inquiries wait until this node fails or leaves. */
  inquirers: number[];
  /** As a voter: the request that has this node's vote, and those that wait for it. */
  vote: NumberedRequest | null;
  queue: NumberedRequest[];
}

export type MaekawaMessage =
  { type: 'request'; number: number } | { type: 'locked' | 'release' | 'failed' | 'inquire' | 'yield' };

type Node = Port<MaekawaMessage>;

export function voteForFirst(state: MaekawaState, node: Node): void {
  state.vote = state.queue.shift() ?? null;
  if (state.vote !== null) node.send(state.vote.node, { type: 'locked' });
}

function consider(state: MaekawaState, node: Node, request: NumberedRequest): void {
  const { vote, queue } = state;
  state.highest = Math.max(state.highest, request.number);
  const place = enqueue(queue, request);
  if (vote === null) voteForFirst(state, node);
  else if (place > 0 || precedes(vote, request)) node.send(request.node, { type: 'failed' });
  // An inquiry is already out for the request that was first until now. Unless that one learns that it has
  // failed, it keeps its other votes and all may deadlock: the case that descriptions tend to miss.
  else if (queue.length > 1 && precedes(queue[1], vote)) node.send(queue[1].node, { type: 'failed' });
  else node.send(vote.node, { type: 'inquire' });
}

function yieldVotes(state: MaekawaState, node: Node): void {
  if (!state.failed) return;
  for (const voter of state.inquirers) node.send(voter, { type: 'yield' });
  state.missing = including(state.quorum, state.missing, state.inquirers);
  state.inquirers = [];
}

/** Lists of voters keep the quorum's order, so that the order of arrival makes no difference to the state. */
function including(quorum: number[], voters: number[], more: number[]): number[] {
  return quorum.filter((voter) => voters.includes(voter) || more.includes(voter));
}

function countVote(state: MaekawaState, node: Node, voter: number): void {
  state.missing = state.missing.filter((other) => other !== voter);
  if (state.missing.length > 0) return;
  state.phase = 'inside';
  state.failed = false;
  state.inquirers = [];
  node.enter();
}

export default defineProtocol<MaekawaState, MaekawaMessage>({
  name: 'maekawa',
  summary: 'win the votes of a quorum of K ≈ √N',
  messageTypes: ['request', 'locked', 'release', 'failed', 'inquire', 'yield'],
  cost: {
    formula: '3(K−1) to ≈5(K−1)',
    perEntry(n) {
      // At worst each of the K requests also costs an inquiry, a yield and a second vote.
      const size = quorumOf(0, n).length;
      return { min: 3 * (size - 1), max: n === 1 ? 0 : 3 * (size - 1) + 3 * size };
    },
  },

  init: (node) => ({
    phase: 'idle',
    highest: 0,
    quorum: quorumOf(node.id, node.count),
    missing: [],
    failed: false,
    inquirers: [],
    vote: null,
    queue: [],
  }),

  request(state, node) {
    state.phase = 'waiting';
    state.missing = [...state.quorum];
    state.highest++;
    for (const voter of state.quorum) node.send(voter, { type: 'request', number: state.highest });
  },

  release(state, node) {
    state.phase = 'idle';
    for (const voter of state.quorum) node.send(voter, { type: 'release' });
  },

  receive(state, node, from, message) {
    if (message.type === 'request') consider(state, node, { number: message.number, node: from });
    else if (message.type === 'release' || message.type === 'yield') {
      if (state.vote?.node !== from) return;
      if (message.type === 'yield') enqueue(state.queue, state.vote);
      voteForFirst(state, node);
    } else if (state.phase === 'waiting') {
      if (message.type === 'locked') return countVote(state, node, from);
      if (message.type === 'failed') state.failed = true;
      // An inquiry about a vote that this node lacks has crossed its last release.
      else if (!state.missing.includes(from)) state.inquirers = including(state.quorum, state.inquirers, [from]);
      yieldVotes(state, node);
    }
  },

  waitingFor: ({ missing, vote }, node) =>
    missing.map((from) => (from === node.id ? { type: 'release', from: vote?.node } : { type: 'locked', from })),
});
