// Raymond, 1989. The nodes form a fixed balanced tree, whose edges all point towards the token. A node asks its
// neighbour once on behalf of everyone behind it, and the token turns each edge round as it travels back.
// Cost: O(log N) messages; about 4 under heavy load. Assumes no loss, no duplicate and no crash; links may reorder.
import { defineProtocol, type Port } from './protocol.ts';

interface State {
  inside: boolean;
  /** The neighbour on the way to the token, or this node if it is here. */
  holder: number;
  /** The neighbours that have asked, and this node if it waits, in order. */
  queue: number[];
  /** Whether `holder` has been asked already. */
  asked: boolean;
}

type Message = { type: 'request' | 'token' };

function serveQueue(state: State, node: Port<Message>): void {
  if (state.holder === node.id && !state.inside && state.queue.length > 0) {
    state.holder = state.queue.shift() as number;
    state.asked = false;
    state.inside = state.holder === node.id;
    if (state.inside) node.enter();
    else node.send(state.holder, { type: 'token' });
  }
  if (state.holder !== node.id && state.queue.length > 0 && !state.asked) {
    state.asked = true;
    node.send(state.holder, { type: 'request' });
  }
}

export default defineProtocol<State, Message>({
  name: 'raymond',
  summary: 'requests and the token follow a fixed tree',
  messageTypes: ['request', 'token'],
  // A request and the token each cross the tree at most once, and its diameter is at most twice its depth.
  cost: { formula: 'O(log N)', perEntry: (n) => ({ min: 0, max: 4 * Math.floor(Math.log2(n)) }) },

  // A binary tree with n0 at the root: the children of i are 2i+1 and 2i+2.
  init: (node) => ({ inside: false, holder: node.id === 0 ? 0 : (node.id - 1) >> 1, queue: [], asked: false }),

  request(state, node) {
    state.queue.push(node.id);
    serveQueue(state, node);
  },

  release(state, node) {
    state.inside = false;
    serveQueue(state, node);
  },

  receive(state, node, from, { type }) {
    if (type === 'request') state.queue.push(from);
    else state.holder = node.id;
    serveQueue(state, node);
  },

  waitingFor: (state) => [{ type: 'token', from: state.holder }],
  tokens: (state, node) => (state.holder === node.id ? ['token'] : []),
});
