// Naimi and Trehel, 1987. Each node points at whoever it believes asked last. A request follows those pointers
// and turns each towards its origin, which keeps paths short. The waiting nodes form a chain for the token.
// Cost: O(log N) messages on average, N at worst. Assumes no loss, no duplicate and no crash; links may reorder.
import { defineProtocol, type Port } from './protocol.ts';

interface State {
  phase: 'idle' | 'waiting' | 'inside';
  hasToken: boolean;
  /** Where requests are forwarded, or null at the end of the chain. */
  last: number | null;
  /** Who gets the token when this node leaves. */
  next: number | null;
}

type Message = { type: 'request'; origin: number } | { type: 'token' };

function useToken(state: State, node: Port<Message>): void {
  if (!state.hasToken) return;
  if (state.phase === 'waiting') {
    state.phase = 'inside';
    node.enter();
  } else if (state.phase === 'idle' && state.next !== null) {
    node.send(state.next, { type: 'token' });
    state.hasToken = false;
    state.next = null;
  }
}

export default defineProtocol<State, Message>({
  name: 'naimi-trehel',
  summary: 'requests reverse the path to the token',
  messageTypes: ['request', 'token'],
  cost: { formula: 'O(log N) average', perEntry: (n) => ({ min: 0, max: n === 1 ? 0 : n }) },

  init: (node) => ({ phase: 'idle', hasToken: node.id === 0, last: node.id === 0 ? null : 0, next: null }),

  request(state, node) {
    state.phase = 'waiting';
    if (state.last !== null) node.send(state.last, { type: 'request', origin: node.id });
    state.last = null;
    useToken(state, node);
  },

  release(state, node) {
    state.phase = 'idle';
    useToken(state, node);
  },

  receive(state, node, _from, message) {
    if (message.type === 'token') state.hasToken = true;
    else {
      if (state.last === null) state.next = message.origin;
      else node.send(state.last, message);
      state.last = message.origin;
    }
    useToken(state, node);
  },

  waitingFor: () => [{ type: 'token' }],
  tokens: (state) => (state.hasToken ? ['token'] : []),
});
