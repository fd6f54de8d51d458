import { EventEmitter } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { Channel } from '../../../dist/node/net/channel.js';
import { seed } from '../../support/run.ts';

function end() {
  const seen = { received: [], broke: [], failed: [] };
  const channel = new Channel(z.unknown(), {
    receive: (message) => seen.received.push(message),
    broke: (reason) => seen.broke.push(reason),
    failed: (reason) => seen.failed.push(reason),
  });
  return { channel, sent: [], ...seen };
}

/** Sockets whose frames wait in `onTheWay` until the test delivers them. */
function connect(ends) {
  return ends.map(({ channel }) => {
    const socket = Object.assign(new EventEmitter(), { onTheWay: [], terminate() {} });
    socket.send = (frame) => socket.onTheWay.push(frame);
    channel.attach(socket);
    return socket;
  });
}

test('whatever is lost with its sockets, each message arrives once and in order', async () => {
  const step = fc.tuple(fc.constantFrom('send', 'send', 'turn', 'deliver', 'deliver', 'break'), fc.nat(1));
  const property = fc.asyncProperty(fc.array(step, { maxLength: 80, size: 'max' }), async (steps) => {
    const ends = [end(), end()];
    let sockets = connect(ends);
    const deliver = (side) =>
      sockets[side].onTheWay.length > 0 && sockets[1 - side].emit('message', sockets[side].onTheWay.shift());
    for (const [index, [action, side]] of steps.entries()) {
      if (action === 'break') sockets = connect(ends);
      else if (action === 'deliver') deliver(side);
      else if (action === 'turn') await nextTurn();
      else {
        ends[side].sent.push(index);
        ends[side].channel.send(index);
      }
    }
    await nextTurn();
    while (deliver(0) || deliver(1));
    for (const side of [0, 1]) expect(ends[side]).toMatchObject({ received: ends[1 - side].sent, failed: [] });
  });
  await fc.assert(property, { seed });
});

test('a silent socket is given up after six beats', () => {
  const alone = end();
  connect([alone]);
  for (let beat = 0; beat < 5; beat++) alone.channel.beat();
  expect(alone.channel.isLinked).toBe(true);
  alone.channel.beat();
  expect([alone.channel.isLinked, alone.broke]).toEqual([false, ['nothing was heard for 3 s']]);
});

test('what waits for a broken link is bounded', async () => {
  const alone = end();
  for (let megabytes = 0; megabytes < 64; megabytes++) alone.channel.send('x'.repeat(2 ** 20));
  await nextTurn();
  expect(alone.failed).toEqual(['more than 64 MB waiting to be sent']);
});
