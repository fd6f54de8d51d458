// Ricart and Agrawala, 1981. Number your request above all that you have seen, and ask everyone. A node
// replies at once, unless it is inside or its own request comes first; then it replies on leaving.
// Cost: exactly 2(N−1) messages. Assumes no loss and no crash; links may reorder and duplicate.
import { defineProtocol } from './protocol.ts';

export interface RicartAgrawalaState {
  phase: 'idle' | 'waiting' | 'inside';
  /** The highest request number seen. */
  highest: number;
  /** The number of this node's latest request. */
  number: number;
  /** A set, not a count, so that a duplicated reply is harmless. */
  missing: boolean[];
  /** For each node, the number of the request that waits for this node's exit, or 0. */
  deferred: number[];
}

/** A reply echoes the request's number, so that a late copy cannot answer a newer request. */
export type RicartAgrawalaMessage = { type: 'request' | 'reply'; number: number };

export default defineProtocol<RicartAgrawalaState, RicartAgrawalaMessage>({
  name: 'ricart-agrawala',
  summary: 'ask everyone; the oldest request wins',
  messageTypes: ['request', 'reply'],
  cost: { formula: '2(N−1)', perEntry: (n) => ({ min: 2 * (n - 1), max: 2 * (n - 1) }) },

  init: (node) => ({
    phase: 'idle',
    highest: 0,
    number: 0,
    missing: new Array<boolean>(node.count).fill(false),
    deferred: new Array<number>(node.count).fill(0),
  }),

  request(state, node) {
    state.number = ++state.highest;
    state.missing.fill(true);
    state.missing[node.id] = false;
    state.phase = node.count === 1 ? 'inside' : 'waiting';
    node.broadcast({ type: 'request', number: state.number });
    if (state.phase === 'inside') node.enter();
  },

  release(state, node) {
    state.phase = 'idle';
    for (let other = 0; other < node.count; other++) {
      if (state.deferred[other] > 0) node.send(other, { type: 'reply', number: state.deferred[other] });
      state.deferred[other] = 0;
    }
  },

  receive(state, node, from, { type, number }) {
    if (type === 'request') {
      state.highest = Math.max(state.highest, number);
      const mineIsFirst = state.number < number || (state.number === number && node.id < from);
      if (state.phase === 'inside' || (state.phase === 'waiting' && mineIsFirst)) {
        state.deferred[from] = Math.max(state.deferred[from], number);
      } else {
        node.send(from, { type: 'reply', number });
      }
    } else if (state.phase === 'waiting' && number === state.number) {
      state.missing[from] = false;
      if (state.missing.includes(true)) return;
      state.phase = 'inside';
      node.enter();
    }
  },

  waitingFor: (state) => state.missing.flatMap((missing, from) => (missing ? [{ type: 'reply', from }] : [])),
});
