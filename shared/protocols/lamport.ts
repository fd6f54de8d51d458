// Lamport, 1978. Every node keeps a copy of one queue of requests, ordered by logical time. A node enters when
// its request heads its copy and everyone has replied: on FIFO links, no earlier request can then be on its way.
// Cost: exactly 3(N−1) messages. Assumes FIFO links, no loss, no duplicate and no crash.
import { enqueue, type NumberedRequest } from './priority.ts';
import { defineProtocol, type Port } from './protocol.ts';

interface State {
  phase: 'idle' | 'waiting' | 'inside';
  /** Requests are the only events that need ordering, so only they advance it. */
  clock: number;
  queue: NumberedRequest[];
  /** Who has yet to reply to this node's request. */
  missing: boolean[];
}

type Message = { type: 'request'; number: number } | { type: 'reply' | 'release' };

function tryToEnter(state: State, node: Port<Message>): void {
  if (state.phase !== 'waiting' || state.queue[0].node !== node.id || state.missing.includes(true)) return;
  state.phase = 'inside';
  node.enter();
}

function dequeue(state: State, leaver: number): void {
  const place = state.queue.findIndex(({ node }) => node === leaver);
  if (place >= 0) state.queue.splice(place, 1);
}

export default defineProtocol<State, Message>({
  name: 'lamport',
  summary: 'everyone keeps a copy of one ordered queue',
  messageTypes: ['request', 'reply', 'release'],
  cost: { formula: '3(N−1)', perEntry: (n) => ({ min: 3 * (n - 1), max: 3 * (n - 1) }) },

  init: (node) => ({ phase: 'idle', clock: 0, queue: [], missing: new Array<boolean>(node.count).fill(false) }),

  request(state, node) {
    state.phase = 'waiting';
    state.missing.fill(true);
    state.missing[node.id] = false;
    enqueue(state.queue, { number: ++state.clock, node: node.id });
    node.broadcast({ type: 'request', number: state.clock });
    tryToEnter(state, node);
  },

  release(state, node) {
    state.phase = 'idle';
    dequeue(state, node.id);
    node.broadcast({ type: 'release' });
  },

  receive(state, node, from, message) {
    if (message.type === 'request') {
      state.clock = Math.max(state.clock, message.number);
      enqueue(state.queue, { number: message.number, node: from });
      node.send(from, { type: 'reply' });
    } else if (message.type === 'reply') state.missing[from] = false;
    else dequeue(state, from);
    tryToEnter(state, node);
  },

  waitingFor: ({ missing, queue }, node) => [
    ...missing.flatMap((isMissing, from) => (isMissing ? [{ type: 'reply', from }] : [])),
    ...(queue[0].node === node.id ? [] : [{ type: 'release', from: queue[0].node }]),
  ],
});
