// Le Lann, 1977. One token circles a one-way ring. A node that wants to enter keeps it until it leaves.
// Cost: 1 message under heavy load; the token travels even when idle. Assumes no loss, no duplicate and no crash.
import { defineProtocol, type Port } from './protocol.ts';

interface State {
  phase: 'idle' | 'waiting' | 'inside';
  hasToken: boolean;
}

/** `unused`: how many nodes in a row have passed the token on without entering, up to N. */
type Message = { type: 'token'; unused: number };

/** After a whole unused lap, a token rests this long at each node, so that an idle ring does not burn a core. */
export const restMs = 20;

function passToken(state: State, node: Port<Message>, unused: number): void {
  state.hasToken = false;
  node.send((node.id + 1) % node.count, { type: 'token', unused });
}

function enter(state: State, node: Port<Message>): void {
  state.phase = 'inside';
  node.enter();
}

export default defineProtocol<State, Message>({
  name: 'token-ring',
  summary: 'one token circles a ring',
  messageTypes: ['token'],
  circulates: true,
  cost: {
    formula: '1 (heavy load)',
    perEntry: (n) => (n === 1 ? { min: 0, max: 0 } : { min: 1, max: Number.POSITIVE_INFINITY }),
  },

  init(node) {
    if (node.id === 0) node.setTimer('rest', restMs);
    return { phase: 'idle', hasToken: node.id === 0 };
  },

  request(state, node) {
    state.phase = 'waiting';
    if (state.hasToken) enter(state, node);
  },

  release(state, node) {
    state.phase = 'idle';
    passToken(state, node, 0);
  },

  receive(state, node, _from, { unused }) {
    state.hasToken = true;
    if (state.phase === 'waiting') enter(state, node);
    else if (state.phase === 'idle' && unused < node.count) passToken(state, node, unused + 1);
    else if (state.phase === 'idle') node.setTimer('rest', restMs);
  },

  timer(state, node) {
    if (state.phase === 'idle' && state.hasToken) passToken(state, node, node.count);
  },

  waitingFor: (_state, node) => [{ type: 'token', from: (node.id + node.count - 1) % node.count }],
  tokens: (state) => (state.hasToken ? ['token'] : []),
});
