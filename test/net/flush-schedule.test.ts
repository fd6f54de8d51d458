import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { FlushSchedule } from '../../node/net/flush-schedule.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** How many flushes there have been when the frames have ended, when the turn has ended, and long afterwards. */
function flushesAfter(frames, receiptsMayWait) {
  let flushes = 0;
  const schedule = new FlushSchedule(() => flushes++);
  for (const kinds of frames) {
    schedule.beginFrame();
    for (const kind of kinds) schedule.traced(kind);
    schedule.endFrame(receiptsMayWait);
  }
  return [() => {}, () => vi.advanceTimersByTime(1), () => vi.runAllTimers()].map((wait) => {
    wait();
    return flushes;
  });
}

test.each([
  ['a hand-over leaves at once', [['receive', 'enter', 'exit', 'send']], true, [1, 1, 1]],
  [
    'the answers of one turn share a flush',
    [
      ['receive', 'send'],
      ['receive', 'send'],
    ],
    true,
    [0, 1, 1],
  ],
  ['an entry is not kept back', [['receive', 'enter']], true, [0, 1, 1]],
  ['receipts wait, but not for ever', [['receive'], ['receive']], true, [0, 0, 1]],
  ['receipts wait only if they may', [['receive']], false, [0, 1, 1]],
])('%s', (_, frames, receiptsMayWait, counts) => {
  expect(flushesAfter(frames, receiptsMayWait)).toEqual(counts);
});

test('a receipt outside a frame, as after a delay, is flushed in its turn', () => {
  const flush = vi.fn();
  new FlushSchedule(flush).traced('receive');
  vi.advanceTimersByTime(1);
  expect(flush).toHaveBeenCalledOnce();
});
