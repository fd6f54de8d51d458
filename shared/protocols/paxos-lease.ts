// PaxosLease (Trencséni, Gazsó and Reinhardt, 2012). Every node is a proposer and an acceptor. A majority promises a
// ballot, and then accepts a lease, which each acceptor forgets after `ttl`. The proposer starts its own timer before
// it proposes, `margin` shorter, and gives the lock up when that fires. A restarted acceptor is silent for `ttl`.
// It is safe under any delay or loss, and goes on while a majority is up. A pause of the holder breaks it.
import { defineProtocol, type Port } from './protocol.ts';

/** Compared from left to right. The count of restarts is all that a node keeps on storage. */
type Ballot = [round: number, restarts: number, proposer: number];

interface State {
  phase: 'idle' | 'preparing' | 'proposing' | 'inside' | 'backing-off';
  /** The proposer's ballot, the acceptors that have agreed in this phase, and the highest round that it knows of. */
  ballot: Ballot | null;
  votes: number[];
  round: number;
  /** The acceptor's highest ballot, and the ballot of the lease that it has accepted. */
  promised: Ballot | null;
  accepted: Ballot | null;
  silent: boolean;
}

type Message =
  | { type: 'prepare' | 'promise' | 'propose' | 'accept' | 'release'; ballot: Ballot }
  | { type: 'reject'; ballot: Ballot; round: number };
type Settings = { ttl: number; margin: number; retry: number };

export default defineProtocol<State, Message>({
  name: 'paxos-lease',
  summary: 'a majority agrees on a lease; no coordinator',
  timed: true,
  params: { ttl: '200ms', margin: '20ms', retry: '20ms' },
  messageTypes: ['prepare', 'promise', 'propose', 'accept', 'reject', 'release'],

  init(node) {
    const { ttl, margin } = node.params as Settings;
    if (margin >= ttl) throw new Error('margin must be shorter than ttl');
    const restarts = node.stored === null ? 0 : (node.stored as number) + 1;
    node.store(restarts);
    if (restarts > 0) node.setTimer('silence', ttl);
    return { phase: 'idle', ballot: null, votes: [], round: 0, promised: null, accepted: null, silent: restarts > 0 };
  },

  request: prepare,

  release: (state, node) => giveUp(state, node, 'idle'),

  receive(state, node, from, message) {
    const { type, ballot } = message;
    if (type === 'prepare' || type === 'propose') answer(state, node, from, type, ballot);
    else if (type === 'release') {
      if (compare(ballot, state.accepted) !== 0) return;
      state.accepted = null;
      node.clearTimer(`lease n${from}`);
    } else if (compare(ballot, state.ballot) !== 0 || state.phase === 'inside') return;
    else if (message.type === 'reject') {
      state.round = Math.max(state.round, message.round);
      backOff(state, node);
    } else if (type === 'promise' && state.phase === 'preparing') {
      if (completesMajority(state, node, from)) propose(state, node, ballot);
    } else if (type === 'accept' && state.phase === 'proposing' && completesMajority(state, node, from)) {
      state.phase = 'inside';
      node.enter();
    }
  },

  timer(state, node, name) {
    if (name.startsWith('lease n')) state.accepted = null;
    else if (name === 'silence') state.silent = false;
    else if (name === 'retry') prepare(state, node);
    else if (state.phase === 'inside') {
      node.lost();
      giveUp(state, node, 'idle');
    } else backOff(state, node);
  },

  waitingFor: ({ phase }) => [{ type: phase === 'proposing' ? 'accept' : 'promise' }],
});

function prepare(state: State, node: Port<Message>): void {
  state.phase = 'preparing';
  state.round = Math.max(state.round, state.promised?.[0] ?? 0) + 1;
  state.ballot = [state.round, node.stored as number, node.id];
  state.votes = [];
  node.setTimer('retry', (node.params as Settings).ttl);
  sendToAll(node, { type: 'prepare', ballot: state.ballot });
}

function propose(state: State, node: Port<Message>, ballot: Ballot): void {
  const { ttl, margin } = node.params as Settings;
  state.phase = 'proposing';
  node.clearTimer('retry');
  node.setTimer('lease', ttl - margin);
  sendToAll(node, { type: 'propose', ballot });
}

/**
 * Another proposer's lease is a reason to reject in both phases. A promise alone would not protect that lease, because
 * a restart erases promises, and a proposer may act on one that reached it late.
 */
function answer(state: State, node: Port<Message>, from: number, type: 'prepare' | 'propose', ballot: Ballot): void {
  if (state.silent) return;
  if (compare(ballot, state.promised) < 0 || (state.accepted !== null && state.accepted[2] !== from)) {
    return node.send(from, { type: 'reject', ballot, round: state.promised?.[0] ?? 0 });
  }
  state.promised = [...ballot];
  if (type === 'prepare') return node.send(from, { type: 'promise', ballot });
  state.accepted = [...ballot];
  node.setTimer(`lease n${from}`, (node.params as Settings).ttl);
  node.send(from, { type: 'accept', ballot });
}

function completesMajority(state: State, node: Port<Message>, voter: number): boolean {
  if (!state.votes.includes(voter)) state.votes = [...state.votes, voter].sort((a, b) => a - b);
  if (state.votes.length <= node.count / 2) return false;
  state.votes = [];
  return true;
}

function backOff(state: State, node: Port<Message>): void {
  giveUp(state, node, 'backing-off');
  node.setTimer('retry', (node.params as Settings).retry * (1 + node.random()));
}

function giveUp(state: State, node: Port<Message>, phase: 'idle' | 'backing-off'): void {
  if (state.ballot !== null && state.phase !== 'preparing') sendToAll(node, { type: 'release', ballot: state.ballot });
  state.phase = phase;
  state.ballot = null;
  state.votes = [];
  node.clearTimer('lease');
}

/** Any ballot is higher than none. */
function compare(a: Ballot, b: Ballot | null): number {
  return b === null ? 1 : a[0] - b[0] || a[1] - b[1] || a[2] - b[2];
}

function sendToAll(node: Port<Message>, message: Message): void {
  for (let acceptor = 0; acceptor < node.count; acceptor++) node.send(acceptor, message);
}
