// Carvalho and Roucairol, 1983. Ricart-Agrawala, but a reply is a permission that stays good until it is asked
// back. Each pair of nodes shares one; a node enters when it has them all, and asks only for those that it lacks.
// Cost: 0 to 2(N−1) messages. Assumes no loss, no duplicate and no crash; links may reorder.
import { precedes } from './priority.ts';
import { defineProtocol, type Port } from './protocol.ts';

interface State {
  phase: 'idle' | 'waiting' | 'inside';
  /** The highest request number seen. */
  highest: number;
  /** The number of this node's latest request. */
  number: number;
  /** For each node, whether the permission shared with it is here. */
  permitted: boolean[];
  /** Who gets its permission when this node leaves. */
  deferred: boolean[];
}

type Message = { type: 'request'; number: number } | { type: 'reply' };

function tryToEnter(state: State, node: Port<Message>): void {
  if (state.phase !== 'waiting' || state.permitted.includes(false)) return;
  state.phase = 'inside';
  node.enter();
}

function permit(state: State, node: Port<Message>, other: number): void {
  state.permitted[other] = false;
  state.deferred[other] = false;
  node.send(other, { type: 'reply' });
}

export default defineProtocol<State, Message>({
  name: 'roucairol-carvalho',
  summary: 'keep each permission until it is asked back',
  messageTypes: ['request', 'reply'],
  cost: { formula: '0 to 2(N−1)', perEntry: (n) => ({ min: 0, max: 2 * (n - 1) }) },

  init: (node) => ({
    phase: 'idle',
    highest: 0,
    number: 0,
    // The lower id of each pair starts with it, so n0 has them all.
    permitted: Array.from({ length: node.count }, (_, other) => other >= node.id),
    deferred: new Array<boolean>(node.count).fill(false),
  }),

  request(state, node) {
    state.phase = 'waiting';
    state.number = ++state.highest;
    for (let other = 0; other < node.count; other++) {
      if (!state.permitted[other]) node.send(other, { type: 'request', number: state.number });
    }
    tryToEnter(state, node);
  },

  release(state, node) {
    state.phase = 'idle';
    for (let other = 0; other < node.count; other++) if (state.deferred[other]) permit(state, node, other);
  },

  receive(state, node, from, message) {
    if (message.type === 'reply') {
      state.permitted[from] = true;
      return tryToEnter(state, node);
    }
    state.highest = Math.max(state.highest, message.number);
    const mineIsFirst = precedes({ number: state.number, node: node.id }, { number: message.number, node: from });
    if (state.phase === 'inside' || (state.phase === 'waiting' && mineIsFirst)) {
      state.deferred[from] = true;
      return;
    }
    // A waiting node that counted on this permission never asked for it, so it must ask now.
    const mustAskBack = state.phase === 'waiting' && state.permitted[from];
    permit(state, node, from);
    if (mustAskBack) node.send(from, { type: 'request', number: state.number });
  },

  waitingFor: (state) => state.permitted.flatMap((permitted, from) => (permitted ? [] : [{ type: 'reply', from }])),
});
