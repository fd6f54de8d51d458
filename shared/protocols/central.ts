// A central arbiter. n0 grants the lock to one node at a time, in the order in which the requests arrive.
// Cost: 3 messages, or 0 for n0 itself. Assumes no loss, no duplicate and no crash of n0 or of the holder.
import { defineProtocol } from './protocol.ts';

interface State {
  phase: 'idle' | 'waiting' | 'inside';
  /** At the arbiter: the holder, then those who wait. */
  queue: number[];
}

type Message = { type: 'request' | 'grant' | 'release' };

const arbiter = 0;

export default defineProtocol<State, Message>({
  name: 'central',
  summary: 'n0 grants the lock in order of arrival',
  messageTypes: ['request', 'grant', 'release'],
  cost: { formula: '3, or 0 for n0', perEntry: (n) => ({ min: 0, max: n === 1 ? 0 : 3 }) },

  init: () => ({ phase: 'idle', queue: [] }),

  request(state, node) {
    state.phase = 'waiting';
    node.send(arbiter, { type: 'request' });
  },

  release(state, node) {
    state.phase = 'idle';
    node.send(arbiter, { type: 'release' });
  },

  receive(state, node, from, { type }) {
    const { queue } = state;
    if (type === 'request') {
      queue.push(from);
      if (queue.length === 1) node.send(from, { type: 'grant' });
    } else if (type === 'release' && queue[0] === from) {
      queue.shift();
      if (queue.length > 0) node.send(queue[0], { type: 'grant' });
    } else if (type === 'grant' && state.phase === 'waiting') {
      state.phase = 'inside';
      node.enter();
    }
  },

  waitingFor: ({ queue }, node) =>
    node.id === arbiter ? [{ type: 'release', from: queue[0] }] : [{ type: 'grant', from: arbiter }],
});
