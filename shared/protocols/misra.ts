// Misra, 1983. Two tokens circle a one-way ring; ping admits to the section. Both change their number whenever
// they meet, so a token that finds its own number left at a node has gone round alone, and recreates the other.
// Cost: 2 messages under heavy load. Assumes FIFO links, no crash, and that the two are never lost together.
import { defineProtocol, type Port, type Protocol } from './protocol.ts';
import { restMs } from './token-ring.ts';

export interface MisraState {
  phase: 'idle' | 'waiting' | 'inside';
  /** The number of the last token to arrive, as it arrived. */
  m: number;
  /** The numbers of the tokens that are here: +k for ping, −k for pong. */
  ping: number | null;
  pong: number | null;
  /** How many nodes in a row have passed ping on unused, up to N. */
  unused: number;
}

export type MisraMessage = { type: 'ping'; value: number; unused: number } | { type: 'pong'; value: number };

type Node = Port<MisraMessage>;

function passTokens(state: MisraState, node: Node): void {
  const next = (node.id + 1) % node.count;
  if (state.ping !== null) node.send(next, { type: 'ping', value: state.ping, unused: state.unused });
  if (state.pong !== null) node.send(next, { type: 'pong', value: state.pong });
  state.ping = null;
  state.pong = null;
  state.unused = 0;
}

function usePing(state: MisraState, node: Node): void {
  if (state.phase === 'waiting') {
    state.phase = 'inside';
    state.unused = 0;
    node.enter();
  } else if (state.phase === 'idle' && state.unused < node.count) {
    state.unused++;
    passTokens(state, node);
  } else if (state.phase === 'idle') {
    node.setTimer('rest', restMs);
  }
}

/** The protocol, given the number that follows k on a ring of `count` nodes. */
export function misraCounting(next: (k: number, count: number) => number): Protocol<MisraState, MisraMessage> {
  return defineProtocol<MisraState, MisraMessage>({
    name: 'misra',
    summary: 'two tokens on a ring; each restores the other',
    messageTypes: ['ping', 'pong'],
    circulates: true,
    cost: {
      formula: '2 (heavy load)',
      perEntry: (n) => (n === 1 ? { min: 0, max: 0 } : { min: 0, max: Number.POSITIVE_INFINITY }),
    },

    init(node) {
      if (node.id !== 0) return { phase: 'idle', m: 0, ping: null, pong: null, unused: 0 };
      node.setTimer('rest', restMs);
      return { phase: 'idle', m: 0, ping: 1, pong: -1, unused: node.count };
    },

    request(state, node) {
      state.phase = 'waiting';
      if (state.ping !== null) usePing(state, node);
    },

    release(state, node) {
      state.phase = 'idle';
      passTokens(state, node);
    },

    receive(state, node, _from, message) {
      const hadPing = state.ping !== null;
      const other = message.type === 'ping' ? 'pong' : 'ping';
      const meets = state[other] !== null;
      const otherIsLost = !meets && state.m === message.value;
      state[message.type] = message.value;
      if (message.type === 'ping') state.unused = message.unused;
      if (otherIsLost) node.regenerated(other);
      if (meets || otherIsLost) {
        state.ping = next(Math.abs(message.value), node.count);
        state.pong = 0 - state.ping;
      }
      state.m = message.value;

      // Pong waits behind a held ping, and never waits alone.
      if (state.ping === null) passTokens(state, node);
      else if (!hadPing) usePing(state, node);
    },

    timer(state, node) {
      if (state.phase === 'idle') passTokens(state, node);
    },

    waitingFor: (_state, node) => [{ type: 'ping', from: (node.id + node.count - 1) % node.count }],
    tokens: (state) => (['ping', 'pong'] as const).filter((token) => state[token] !== null),
  });
}

// N+1 values, since the tokens meet at most once per node in a lap; never 0, which every `m` starts at.
export default misraCounting((k, count) => (k % (count + 1)) + 1);
