// Redlock (Sanfilippo, "Distributed Locks with Redis"). Every node is a client, and also a server with one key that
// expires after `ttl`. A client that sets a majority of the keys in time enters. Otherwise it frees its keys, and
// tries again after a random wait of one to two times `retry`. It holds the lock until `margin` before `ttl`, counted
// from the start of its attempt. There is no fencing token.
// A pause of the holder breaks it, and so does a jump of a server's clock. A server that restarts has forgotten its
// key, which breaks it too, unless the server then stays silent for a `silence` of at least `ttl`.
import { defineProtocol, type Port } from './protocol.ts';

interface State {
  /** The server's key: the value of the attempt that set it. */
  key: string | null;
  silent: boolean;
  phase: 'idle' | 'trying' | 'backing-off' | 'inside';
  attempts: number;
  /** The servers that have answered the present attempt. */
  granted: number[];
  refused: number[];
}

type Message = { type: 'lock' | 'granted' | 'refused' | 'unlock'; value: string };
type Settings = { ttl: number; margin: number; retry: number; silence: number };

export default defineProtocol<State, Message>({
  name: 'redlock',
  summary: 'a majority of keys that expire',
  timed: true,
  params: { ttl: '100ms', margin: '10ms', retry: '20ms', silence: '0ms' },
  messageTypes: ['lock', 'granted', 'refused', 'unlock'],

  init(node) {
    const { ttl, margin, silence } = node.params as Settings;
    if (margin >= ttl) throw new Error('margin must be shorter than ttl');
    const restarts = node.stored === null ? 0 : (node.stored as number) + 1;
    node.store(restarts);
    const silent = restarts > 0 && silence > 0;
    if (silent) node.setTimer('silence', silence);
    return { key: null, silent, phase: 'idle', attempts: 0, granted: [], refused: [] };
  },

  request: startAttempt,

  release: (state, node) => endAttempt(state, node, 'idle'),

  receive(state, node, from, { type, value }) {
    if (type === 'granted' || type === 'refused') return countAnswer(state, node, from, type, value);
    if (state.silent) return;
    if (type === 'unlock') {
      if (state.key !== value) return;
      state.key = null;
      node.clearTimer(`lease n${from}`);
    } else if (state.key === null) {
      state.key = value;
      node.setTimer(`lease n${from}`, (node.params as Settings).ttl);
      node.send(from, { type: 'granted', value });
    } else node.send(from, { type: 'refused', value });
  },

  timer(state, node, name) {
    if (name.startsWith('lease n')) state.key = null;
    else if (name === 'silence') state.silent = false;
    else if (name === 'retry') startAttempt(state, node);
    else if (state.phase === 'inside') {
      node.lost();
      endAttempt(state, node, 'idle');
    } else retryLater(state, node);
  },

  waitingFor: () => [{ type: 'granted' }],
});

/** Redis clients draw a random value. The node, its restarts and its attempts make one that is as unique. */
function valueOfAttempt({ attempts }: State, node: Port<Message>): string {
  return `n${node.id}.${node.stored}.${attempts}`;
}

function startAttempt(state: State, node: Port<Message>): void {
  const { ttl, margin } = node.params as Settings;
  state.phase = 'trying';
  state.attempts++;
  node.setTimer('lease', ttl - margin);
  sendToAll(node, { type: 'lock', value: valueOfAttempt(state, node) });
}

function countAnswer(
  state: State,
  node: Port<Message>,
  from: number,
  answer: 'granted' | 'refused',
  value: string,
): void {
  if (state.phase !== 'trying' || value !== valueOfAttempt(state, node) || state[answer].includes(from)) return;
  state[answer] = [...state[answer], from].sort((a, b) => a - b);
  if (state.granted.length > node.count / 2) {
    Object.assign(state, { phase: 'inside', granted: [], refused: [] });
    node.enter();
  } else if (state.refused.length >= node.count / 2) retryLater(state, node);
}

function retryLater(state: State, node: Port<Message>): void {
  endAttempt(state, node, 'backing-off');
  node.setTimer('retry', (node.params as Settings).retry * (1 + node.random()));
}

/** Every server is told, since one that seemed silent may have set its key. */
function endAttempt(state: State, node: Port<Message>, phase: 'idle' | 'backing-off'): void {
  Object.assign(state, { phase, granted: [], refused: [] });
  node.clearTimer('lease');
  sendToAll(node, { type: 'unlock', value: valueOfAttempt(state, node) });
}

function sendToAll(node: Port<Message>, message: Message): void {
  for (let server = 0; server < node.count; server++) node.send(server, message);
}
