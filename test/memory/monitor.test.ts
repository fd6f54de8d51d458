import { expect, test } from 'vitest';
import { Monitor, OwnershipError, Region, TimeoutError } from '../../dist/node/memory/index.js';
import { sampled } from '../support/checking.ts';
import { inWorker, untilFlag, untilInLine } from '../support/workers.ts';

/** In a worker: plays one role. Each appends its digit to `order` when it has the monitor at the point of interest. */
function play(lib, region, { role, discipline, digit, priority, all }) {
  const monitor = new lib.Monitor(region, 'm', { discipline, variables: { ready: 0, order: 0 }, conditions: ['turn'] });
  monitor.run((variables, { turn }) => {
    if (role !== 'newcomer') Atomics.add(region.int32('inside'), 0, 1);
    if (role === 'woken') turn.waitUntil(() => variables.ready === 1, { priority });
    if (role === 'signaller') {
      Atomics.wait(region.int32('go'), 0, 0);
      variables.ready = 1;
      if (all) turn.signalAll();
      else turn.signal();
    }
    variables.order = 10 * variables.order + digit;
  });
}

/** The waiters wait, the signaller enters, the newcomer queues at the entry, and only then comes the signal. */
async function orderUnder(discipline, priorities, all) {
  const region = Region.create();
  const monitor = new Monitor(region, 'm', { discipline, variables: { ready: 0, order: 0 } });
  const cast = [
    ...priorities.map((priority) => ({ role: 'woken', priority })),
    { role: 'signaller' },
    { role: 'newcomer' },
  ];
  const results = [];
  for (const [index, part] of cast.entries()) {
    results.push(inWorker(region, play, { ...part, discipline, all, digit: index + 1 }).result);
    if (part.role === 'newcomer') await untilInLine(region, 'Monitor:m:entry.', 1);
    else await untilFlag(region, 'inside', index + 1);
  }
  Atomics.store(region.int32('go'), 0, 1);
  Atomics.notify(region.int32('go'), 0);
  await Promise.all(results);
  const names = cast.map(({ role }, index) => (role === 'woken' && all ? `woken ${index}` : role));
  return [...String(monitor.run(({ order }) => order))].map((digit) => names[digit - 1]);
}

test.each(
  sampled(2, [
    ['continue', ['signaller', 'newcomer', 'woken']],
    ['exit', ['woken', 'newcomer']],
    ['wait', ['woken', 'newcomer', 'signaller']],
    ['urgent', ['woken', 'signaller', 'newcomer']],
    ['automatic', ['signaller', 'woken', 'newcomer']],
  ]),
)('after a signal under %s, the order is %j', async (discipline, order) => {
  expect(await orderUnder(discipline, [0], false)).toEqual(order);
});

test.each(
  sampled(1, [
    ['continue', ['signaller', 'newcomer', 'woken 1', 'woken 0', 'woken 2']],
    ['urgent', ['woken 1', 'woken 0', 'woken 2', 'signaller', 'newcomer']],
    ['automatic', ['signaller', 'woken 1', 'woken 0', 'woken 2', 'newcomer']],
  ]),
)('under %s, signalAll wakes the lowest priority first, and equals in order of arrival', async (discipline, order) => {
  expect(await orderUnder(discipline, [5, -1, 5], true)).toEqual(order);
});

test.each(sampled(2, ['continue', 'exit', 'wait', 'urgent', 'automatic']))(
  'under %s, time-outs that race with signals lose no item',
  async (discipline) => {
    const region = Region.create();
    const options = { discipline, variables: { items: 0, taken: 0 }, conditions: ['some'] };
    function consume(lib, region, options) {
      const monitor = new lib.Monitor(region, 'm', { ...options, invariant: ({ items }) => items >= 0 });
      for (let done = false; !done; ) {
        done = monitor.run((variables, { some }) => {
          if (some.waitUntil(() => variables.items > 0, { timeoutMs: 0.2 })) {
            variables.items--;
            variables.taken++;
          } else Atomics.add(region.int32('timeouts'), 0, 1);
          return variables.taken === 200;
        });
      }
    }
    const consumers = [0, 1].map(() => inWorker(region, consume, options).result);
    const monitor = new Monitor(region, 'm', options);
    await untilFlag(region, 'timeouts');
    for (let item = 0; item < 200; item++) {
      Atomics.wait(region.int32('never'), 0, 0, (item % 8) / 25);
      monitor.run((variables, { some }) => {
        variables.items++;
        some.signal();
      });
    }
    await Promise.all(consumers);
    expect(monitor.run((variables, { some }) => [{ ...variables }, some.empty()])).toEqual([
      { items: 0, taken: 200 },
      true,
    ]);
  },
);

function account(region = Region.create(), more = {}) {
  return new Monitor(region, 'account', {
    variables: { balance: 10 },
    conditions: ['funds'],
    invariant: ({ balance }) => balance >= 0,
    ...more,
  });
}

test('variables and conditions can be reached only inside, and hold 32-bit integers', () => {
  const monitor = account();
  const [variables, { funds }] = monitor.run((...inside) => inside);
  expect(() => variables.balance).toThrow('variable balance can be used only inside its monitor');
  expect(() => funds.signal()).toThrow(OwnershipError);
  expect(() => monitor.run((inside) => Object.assign(inside, { balance: 0.5 }))).toThrow(RangeError);
  expect(() => monitor.run((inside) => Object.assign(inside, { balanse: 1 }))).toThrow(TypeError);
  expect(() => monitor.run(() => monitor.run(() => {}))).toThrow(OwnershipError);
  expect(() => monitor.run(async () => {})).toThrow('must not be async');
  expect(monitor.run(({ balance }) => balance)).toBe(10);
});

test("the invariant is checked on leaving and on waiting, but never hides the user's own error", () => {
  const overdraw = (then) => (monitor) =>
    monitor.run((variables, { funds }) => {
      variables.balance = -1;
      then(funds);
    });
  const broken = 'the invariant of the monitor "account" does not hold';
  const fail = () => {
    throw new Error('mine');
  };
  for (const [then, message] of [
    [() => {}, broken],
    [(funds) => funds.wait(), broken],
    [fail, 'mine'],
  ]) {
    const monitor = account();
    expect(() => overdraw(then)(monitor)).toThrow(message);
    expect(monitor.run((variables) => ++variables.balance)).toBe(0);
  }
});

test('runAsync waits for the monitor without blocking, and refuses to wait inside it', async () => {
  const region = Region.create();
  const monitor = account(region);
  inWorker(region, (lib, region) =>
    new lib.Monitor(region, 'account', { variables: { balance: 10 } }).run((variables) => {
      Atomics.store(region.int32('inside'), 0, 1);
      Atomics.wait(region.int32('go'), 0, 0);
      variables.balance = 20;
    }),
  );
  await untilFlag(region, 'inside');
  expect(() => monitor.run(() => {}, { timeoutMs: 1 })).toThrow(TimeoutError);
  await expect(monitor.runAsync(() => {}, { timeoutMs: 1 })).rejects.toThrow(TimeoutError);
  const read = monitor.runAsync(({ balance }) => balance);
  Atomics.store(region.int32('go'), 0, 1);
  Atomics.notify(region.int32('go'), 0);
  expect(await read).toBe(20);
  await expect(monitor.runAsync((_, { funds }) => funds.wait())).rejects.toThrow('would block');
  expect(monitor.run((_, { funds }) => funds.wait({ timeoutMs: 1 }))).toBe(false);
});

test('a discipline must exist, be the same everywhere, and suit the call', () => {
  const region = Region.create();
  expect(() => account(region, { discipline: 'hoare' })).toThrow('continue, exit, wait, urgent, automatic');
  const monitor = account(region, { discipline: 'automatic' });
  expect(() => account(region)).toThrow('exists with discipline automatic, not continue');
  expect(() => monitor.run((_, { funds }) => funds.wait())).toThrow('use waitUntil');
});
