// The least honest code for three protocols on ws and msgpackr: no trace, no judge, no resource, no checks.
// "bare.mjs PROTOCOL NODES MS WARMUP_MS" forks the nodes and prints their totals.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { constants, openSync, readSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const [protocol, count, durationMs, warmupMs, id] = process.argv
  .slice(2)
  .map((text, index) => (index === 0 ? text : Number(text)));
const nowMs = () => Number(process.hrtime.bigint()) / 1e6;
const next = async (from) => (await once(from, 'message'))[0];

const protocols = {
  'ricart-agrawala'({ send, broadcast, enter }) {
    let [highest, number, missing] = [0, 0, 0];
    const deferred = [];
    return {
      request() {
        number = ++highest;
        missing = count - 1;
        broadcast({ type: 'request', number });
      },
      release() {
        for (const to of deferred.splice(0)) send(to, { type: 'reply' });
      },
      receive(from, message) {
        if (message.type === 'reply') return --missing === 0 && enter();
        highest = Math.max(highest, message.number);
        if (missing > 0 && (number < message.number || (number === message.number && id < from))) deferred.push(from);
        else send(from, { type: 'reply' });
      },
    };
  },

  'suzuki-kasami'({ send, broadcast, enter }) {
    const requested = new Array(count).fill(0);
    let served = id === 0 ? new Array(count).fill(0) : null;
    let wanting = false;
    const pass = () => {
      for (let step = 1; served && step < count; step++) {
        const to = (id + step) % count;
        if (requested[to] <= served[to]) continue;
        send(to, { type: 'token', served });
        served = null;
      }
    };
    return {
      request() {
        wanting = true;
        // The holder lets the event loop read its sockets, or it would starve the others.
        if (served) setImmediate(enter);
        else broadcast({ type: 'request', number: ++requested[id] });
      },
      release() {
        wanting = false;
        served[id] = requested[id];
        pass();
      },
      receive(from, message) {
        if (message.type === 'token') {
          served = message.served;
          return enter();
        }
        requested[from] = message.number;
        if (!wanting) pass();
      },
    };
  },

  'token-ring'({ send, enter }) {
    let unborn = id === 0;
    return {
      request() {
        if (unborn) setImmediate(enter);
        unborn = false;
      },
      release: () => send((id + 1) % count, { type: 'token' }),
      receive: enter,
    };
  },
};

async function coordinate() {
  const nodes = Array.from({ length: count }, (_, index) =>
    fork(import.meta.filename, [...process.argv.slice(2), index]),
  );
  const ask = (message) => Promise.all(nodes.map((node) => node.send(message) && next(node)));
  await ask(await Promise.all(nodes.map(next)));
  const totals = await ask(nowMs());
  for (const node of nodes) node.kill();
  const sum = (key) => totals.reduce((all, total) => all + total[key], 0);
  const firstEntryMs = Math.min(...totals.map((total) => total.firstEntryMs ?? Infinity));
  console.log(
    JSON.stringify({
      entries: sum('entries'),
      warmupEntries: sum('warmupEntries'),
      perEntry: sum('messages') / sum('entries'),
      firstEntryMs,
    }),
  );
}

/** With BARE_FILES, each entry also reads and writes a counter and appends to a trace, in that folder. */
function fileWork(pack) {
  if (!process.env.BARE_FILES) return null;
  const counter = openSync(join(process.env.BARE_FILES, 'counter'), constants.O_RDWR | constants.O_CREAT);
  const trace = openSync(join(process.env.BARE_FILES, `trace-${id}`), 'w');
  const digits = Buffer.alloc(15);
  return (entries) => {
    readSync(counter, digits, 0, digits.length, 0);
    writeSync(counter, digits, 0, digits.length, 0);
    writeSync(trace, pack([id, nowMs(), entries]));
  };
}

async function serve() {
  // Both load faster by require than by import.
  const [{ WebSocket, WebSocketServer }, { pack, unpack }] = ['ws', 'msgpackr'].map(createRequire(import.meta.url));
  const touchFiles = fileWork(pack);
  const sockets = [];
  const total = { entries: 0, warmupEntries: 0, messages: 0, firstEntryMs: null };
  let early = [];
  const send = (to, message) => {
    total.messages++;
    sockets[to].send(pack(message));
  };
  const member = protocols[protocol]({
    send,
    broadcast: (message) => sockets.forEach((_, to) => void send(to, message)),
    enter() {
      total.firstEntryMs ??= nowMs();
      total.entries++;
      touchFiles?.(total.entries);
      member.release();
      member.request();
    },
  });
  const link = (peer, socket) => {
    sockets[peer] = socket;
    socket.on('message', (bytes) => (early ? early.push([peer, unpack(bytes)]) : member.receive(peer, unpack(bytes))));
    if (sockets.filter(Boolean).length === count - 1) process.send('linked');
  };
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  server.on('connection', (socket, { url }) => link(Number(url.slice(1)), socket));
  await once(server, 'listening');
  process.on('disconnect', () => process.exit());
  process.on('message', (message) => {
    if (Array.isArray(message)) {
      for (let peer = 0; peer < id; peer++) {
        const socket = new WebSocket(`ws://127.0.0.1:${message[peer]}/${id}`).on('open', () => link(peer, socket));
      }
      return;
    }
    setTimeout(() => Object.assign(total, { warmupEntries: total.entries }), message + warmupMs - nowMs());
    setTimeout(() => process.send(total), message + durationMs - nowMs());
    member.request();
    for (const [peer, waiting] of early) member.receive(peer, waiting);
    early = null;
  });
  process.send(server.address().port);
}

await (id === undefined ? coordinate() : serve());
