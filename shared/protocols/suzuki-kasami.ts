// Suzuki and Kasami, 1985. Whoever holds the one token may enter. Others broadcast a numbered request. The
// token records each node's last served request, and goes to the first unserved requester after its holder.
// Cost: N messages, or 0 for the holder of the idle token. Assumes no loss, no duplicated token and no crash.
import { defineProtocol, type Port } from './protocol.ts';

interface State {
  phase: 'idle' | 'waiting' | 'inside';
  /** The highest request number heard from each node. */
  requested: number[];
  /** The token, if it is here: the last served request of each node. */
  served: number[] | null;
}

type Message = { type: 'request'; number: number } | { type: 'token'; served: number[] };

function passToken(state: State, node: Port<Message>): void {
  const { served } = state;
  if (served === null) return;
  for (let step = 1; step < node.count; step++) {
    const next = (node.id + step) % node.count;
    if (state.requested[next] > served[next]) {
      state.served = null;
      node.send(next, { type: 'token', served });
      return;
    }
  }
}

function enter(state: State, node: Port<Message>): void {
  state.phase = 'inside';
  node.enter();
}

export default defineProtocol<State, Message>({
  name: 'suzuki-kasami',
  summary: 'broadcast a request for the one token',
  messageTypes: ['request', 'token'],
  cost: { formula: 'N or 0', perEntry: (n) => ({ min: 0, max: n === 1 ? 0 : n }) },

  init: (node) => ({
    phase: 'idle',
    requested: new Array<number>(node.count).fill(0),
    served: node.id === 0 ? new Array<number>(node.count).fill(0) : null,
  }),

  request(state, node) {
    if (state.served !== null) return enter(state, node);
    state.phase = 'waiting';
    node.broadcast({ type: 'request', number: ++state.requested[node.id] });
  },

  release(state, node) {
    state.phase = 'idle';
    if (state.served !== null) state.served[node.id] = state.requested[node.id];
    passToken(state, node);
  },

  receive(state, node, from, message) {
    if (message.type === 'request') state.requested[from] = Math.max(state.requested[from], message.number);
    else state.served = message.served;

    if (state.phase === 'idle') passToken(state, node);
    else if (state.phase === 'waiting' && state.served !== null) enter(state, node);
  },

  waitingFor: () => [{ type: 'token' }],
  tokens: (state) => (state.served === null ? [] : ['token']),
});
