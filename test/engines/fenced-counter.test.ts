import { expect, test } from 'vitest';
import { FencedCounter } from '../../dist/coordinator/engines/core/fenced-counter.js';
import { fenceAt } from '../../dist/shared/stack/fence.js';

test.each([
  [true, [null, 'stale-token']],
  [false, [1, 1]],
])('with fencing %s, a lower token after a higher read gives %j', (fencing, answers) => {
  const counter = new FencedCounter(fencing);
  expect([counter.read(1, 7), counter.read(1, 8)]).toEqual([0, 0]);
  expect([counter.write(1, 1, 7), counter.read(2, 7)]).toEqual(answers);
  expect(counter.write(1, 1, 8)).toBe(1);
});

test('tokens start afresh in each epoch', () => {
  const counter = new FencedCounter(true);
  counter.read(1, 9);
  counter.epoch = 1;
  expect([counter.write(1, 1, 9), counter.read(fenceAt(1, 1), 1)]).toEqual([null, 0]);
});
