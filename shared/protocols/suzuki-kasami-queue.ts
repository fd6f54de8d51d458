// Suzuki and Kasami, 1985, with the queue of their paper. Others broadcast a numbered request for the one token.
// Its holder appends each unserved requester to a queue inside the token, and sends it to the head of that queue.
// Cost: N messages, or 0 for the holder of the idle token. Assumes no loss, no duplicated token and no crash.
import { defineProtocol, type Port } from './protocol.ts';

interface Token {
  /** The last served request of each node. */
  served: number[];
  queue: number[];
}

interface State {
  phase: 'idle' | 'waiting' | 'inside';
  /** The highest request number heard from each node. */
  requested: number[];
  token: Token | null;
}

type Message = { type: 'request'; number: number } | ({ type: 'token' } & Token);

function useToken(state: State, node: Port<Message>): void {
  if (state.token === null || state.phase === 'inside') return;
  if (state.phase === 'waiting') {
    state.phase = 'inside';
    return node.enter();
  }
  const { served, queue } = state.token;
  const queued = new Set(queue);
  for (let other = 0; other < node.count; other++) {
    if (other !== node.id && state.requested[other] > served[other] && !queued.has(other)) queue.push(other);
  }
  const next = queue.shift();
  if (next === undefined) return;
  state.token = null;
  node.send(next, { type: 'token', served, queue });
}

export default defineProtocol<State, Message>({
  name: 'suzuki-kasami-queue',
  summary: 'the token carries a queue of requesters',
  messageTypes: ['request', 'token'],
  cost: { formula: 'N or 0', perEntry: (n) => ({ min: 0, max: n === 1 ? 0 : n }) },

  init: (node) => ({
    phase: 'idle',
    requested: new Array<number>(node.count).fill(0),
    token: node.id === 0 ? { served: new Array<number>(node.count).fill(0), queue: [] } : null,
  }),

  request(state, node) {
    state.phase = 'waiting';
    if (state.token === null) node.broadcast({ type: 'request', number: ++state.requested[node.id] });
    useToken(state, node);
  },

  release(state, node) {
    state.phase = 'idle';
    if (state.token !== null) state.token.served[node.id] = state.requested[node.id];
    useToken(state, node);
  },

  receive(state, node, from, message) {
    if (message.type === 'request') state.requested[from] = Math.max(state.requested[from], message.number);
    else state.token = { served: message.served, queue: message.queue };
    useToken(state, node);
  },

  waitingFor: () => [{ type: 'token' }],
  tokens: (state) => (state.token === null ? [] : ['token']),
});
