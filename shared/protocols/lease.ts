// A central lease (Gray and Cheriton, 1989). n0 lends the lock for `ttl`, counted from the grant, and then takes it
// back without asking. The grant's serial number is the fencing token.
// With a `margin` of 0 the holder never gives up, and the lease is safe when delay + hold + pause < ttl.
// Otherwise the holder gives up `margin` before `ttl`, and any hold is safe when delay + pause < margin.
// It survives a lost release and a dead holder. It assumes that n0 stays up, and that requests and grants arrive.
import { defineProtocol, type Port } from './protocol.ts';

interface State {
  waiting: boolean;
  /** The serial number of the latest grant that this node has received. */
  token: number;
  /** At n0: the serial number of the latest grant, who has that lease while it runs, and who waits. */
  serial: number;
  holder: number | null;
  queue: number[];
}

type Message = { type: 'request' } | { type: 'grant' | 'release'; serial: number };
type Settings = { ttl: number; margin: number };

const lender = 0;

export default defineProtocol<State, Message>({
  name: 'lease',
  summary: 'n0 lends the lock for a time, with a fencing token',
  timed: true,
  params: { ttl: '100ms', margin: '0ms' },
  messageTypes: ['request', 'grant', 'release'],
  cost: { formula: '3, or 0 for n0', perEntry: (n) => ({ min: 0, max: n === 1 ? 0 : 3 }) },

  init(node) {
    const { ttl, margin } = node.params as Settings;
    if (margin >= ttl) throw new Error('margin must be shorter than ttl');
    return { waiting: false, token: 0, serial: 0, holder: null, queue: [] };
  },

  request(state, node) {
    state.waiting = true;
    node.send(lender, { type: 'request' });
  },

  release: giveBack,

  receive(state, node, from, message) {
    const { ttl, margin } = node.params as Settings;
    if (message.type === 'request') {
      state.queue.push(from);
      if (state.holder === null) lendToNext(state, node);
    } else if (message.type === 'release') {
      if (message.serial === state.serial) lendToNext(state, node);
    } else if (state.waiting && message.serial > state.token) {
      state.waiting = false;
      state.token = message.serial;
      if (margin > 0) node.setTimer('lease', ttl - margin);
      node.enter(state.token);
    }
  },

  timer(state, node, name) {
    if (name !== 'lease') return lendToNext(state, node);
    node.lost();
    giveBack(state, node);
  },

  waitingFor: () => [{ type: 'grant', from: lender }],
});

function lendToNext(state: State, node: Port<Message>): void {
  node.clearTimer(`lease n${state.holder}`);
  state.holder = state.queue.shift() ?? null;
  if (state.holder === null) return;
  node.setTimer(`lease n${state.holder}`, (node.params as Settings).ttl);
  node.send(state.holder, { type: 'grant', serial: ++state.serial });
}

function giveBack(state: State, node: Port<Message>): void {
  node.clearTimer('lease');
  node.send(lender, { type: 'release', serial: state.token });
}
