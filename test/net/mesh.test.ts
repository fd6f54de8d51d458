import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Link } from '../../node/net/link.ts';
import { Mesh } from '../../node/net/mesh.ts';
import { bearer } from '../../node/net/secret.ts';
import { encodeFrame, maxFrameBytes } from '../../shared/wire/frame.ts';
import { pack } from '../../shared/wire/msgpack.ts';
import { cable, knock } from '../support/network.ts';

const secret = 'shared';
const soon = { timeout: 60_000, interval: 5 };
const ack = { type: 'ack', life: 0, next: 0, epoch: 0 };
const envelope = (id, message = ack) => ({ id, fence: 0, delayMs: 0, overtakable: false, message });

async function peer(id, engine = 'remote') {
  const [arrived, messages, lost, warnings] = [[], [], [], []];
  const log = { info() {}, error() {}, warn: (_, text) => warnings.push(text) };
  const mesh = new Mesh({ id, incarnation: 0, secret, plan: { engine, nodes: 2, recovery: 'regroup' } }, log, {
    arrive: (_, envelopes) => {
      arrived.push(...envelopes.map(({ id }) => id));
      messages.push(...envelopes.map(({ message }) => message));
    },
    lost: (_, { id }) => lost.push(id),
    opened: () => mesh.flush(),
  });
  onTestFinished(() => mesh.retire(1 - id, 0));
  let sent = 0;
  const send = (count = 1) => {
    for (let left = count; left > 0; left--) {
      if (!mesh.send(1 - id, envelope(++sent))) lost.push(sent);
      mesh.flush();
    }
    return sent;
  };
  return { mesh, arrived, messages, lost, warnings, send, port: await mesh.listen('127.0.0.1', 0) };
}

/** n1 dials n0 over a cable. */
async function pair() {
  const peers = [await peer(0), await peer(1)];
  const wire = await cable(() => peers[0].port);
  const become = (isComplete) => vi.waitUntil(() => peers.every(({ mesh }) => mesh.isComplete === isComplete), soon);
  /** Sends one more message each way, and waits for it. */
  const drain = async () => {
    const lasts = peers.map(({ send }) => send());
    await vi.waitUntil(() => peers.every(({ arrived }, id) => arrived.at(-1) === lasts[1 - id]), soon);
  };
  peers[0].mesh.introduce({ id: 1, incarnation: 0, url: null });
  peers[1].mesh.introduce({ id: 0, incarnation: 0, url: wire.url });
  await become(true);
  return { peers, wire, become, drain };
}

const range = (first, last) => Array.from({ length: last - first + 1 }, (_, index) => first + index);

test('across a broken link, each message is delivered once or reported lost', async () => {
  const { peers, wire, become, drain } = await pair();
  for (const { send } of peers) send(299);
  await drain();
  wire.swallow();
  for (const { send } of peers) send(300);
  wire.unplug();
  await become(false);
  for (const { send } of peers) send(2);
  wire.replace();
  await become(true);
  await drain();
  for (const { arrived, lost } of peers)
    expect([arrived, lost]).toEqual([
      [...range(1, 600), 603],
      [601, 602],
    ]);
});

test('a peer that is introduced at a new address loses nothing to its dead socket', async () => {
  const { peers, wire, drain } = await pair();
  wire.swallow();
  for (const { send } of peers) send(5);
  peers[1].mesh.introduce({ id: 0, incarnation: 0, url: null });
  peers[0].mesh.introduce({ id: 1, incarnation: 0, url: `ws://127.0.0.1:${peers[1].port}` });
  await drain();
  for (const { arrived, lost } of peers) expect([arrived, lost]).toEqual([range(1, 6), []]);
});

test('between local nodes, frames that span several reads arrive whole in both directions', async () => {
  const peers = [await peer(0, 'process'), await peer(1, 'process')];
  peers[0].mesh.introduce({ id: 1, incarnation: 0, url: null });
  peers[1].mesh.introduce({ id: 0, incarnation: 0, url: `ws://127.0.0.1:${peers[0].port}` });
  await vi.waitUntil(() => peers.every(({ mesh }) => mesh.isComplete), soon);
  const sent = range(1, 20).map((seq) => {
    const body = { type: 'reply', text: range(seq, 2000 * seq).join() };
    return { type: 'reply', epoch: 0, life: 0, base: 0, seq, body };
  });
  for (const message of sent) {
    for (const [id, { mesh }] of peers.entries()) {
      mesh.send(1 - id, envelope(message.seq, message));
      mesh.flush();
    }
  }
  await vi.waitUntil(() => peers.every(({ arrived }) => arrived.length === sent.length), soon);
  for (const { messages } of peers) expect(messages).toEqual(sent);
});

test('sealed messages wait until they are released', async () => {
  const { peers, drain } = await pair();
  peers[0].mesh.send(1, envelope(77));
  const release = peers[0].mesh.seal();
  await drain();
  release();
  await drain();
  expect(peers[1].arrived).toEqual([1, 77, 2]);
});

describe('a caller with the secret is hung up on, with a logged reason, and the real link goes on', () => {
  const data = { type: 'reply', epoch: 0, life: 0, base: 0, seq: 0, body: { type: 'reply' } };
  const carrying = (message) => encodeFrame([envelope(9, message)]);
  test.each([
    ['garbage', Buffer.from([0xc1, 0xff, 0x00]), /not a frame/],
    ['an oversized frame', Buffer.alloc(maxFrameBytes + 1), /Max payload/],
    ['another wire version', pack([2]), /wire version 2, where 1 is spoken/],
    ['a negative id', encodeFrame([envelope(-1)]), /malformed envelope/],
    ['data without a body', carrying({ ...data, body: null }), /regroup cannot have sent/],
    ['a sequence number of text', carrying({ ...data, seq: '__proto__' }), /regroup cannot have sent/],
    [
      'an acknowledgement of infinity',
      carrying({ ...ack, next: Number.POSITIVE_INFINITY }),
      /regroup cannot have sent/,
    ],
    ['a probe without a survey', carrying({ type: 'probe' }), /regroup cannot have sent/],
    ['a sound frame without a greeting', carrying(data), /before its greeting/],
  ])('%s', async (_, frame, reason) => {
    const { peers, drain } = await pair();
    const socket = await knock(`ws://127.0.0.1:${peers[0].port}`, {
      authorization: bearer(secret),
      'x-mutexlab-call': '1.0 0.0',
    });
    socket.send(frame);
    await new Promise((resolve) => socket.on('close', resolve));
    await drain();
    expect(peers[0]).toMatchObject({ warnings: [expect.stringMatching(reason)], arrived: [1], lost: [] });
  });
});

test('a link keeps a bounded number of messages, and of bytes for a peer that does not read', () => {
  const lost = [];
  const link = new Link(1, 0, ({ id }) => lost.push(id));
  let kept = 0;
  while (kept < 1e6 && link.enqueue(envelope(kept + 1))) kept++;
  expect(kept).toBe(100_000);
  link.open({ on() {}, ping() {}, bufferedAmount: 16 * 1024 * 1024 });
  link.flush();
  expect(lost).toHaveLength(kept);
});
